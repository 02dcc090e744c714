// drizzle-kit reads tables from a module's exports.
module.exports = require('../src/store/tables/all.ts').postgresTables
