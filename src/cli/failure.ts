export { describeFailure } from '../domain/failure.ts'
