FROM node:22-bookworm AS build
WORKDIR /app
COPY . .
# The install also builds the contracts and the server.
RUN npm ci
RUN npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
COPY --from=build /app/package.json /app/config.schema.json /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
COPY --from=build /app/artifacts /app/artifacts
COPY --from=build /app/drizzle /app/drizzle
COPY --from=build /app/openapi /app/openapi
RUN mkdir /data && chown node /data
USER node
WORKDIR /data
ENV NODE_ENV=production BELAY_HOST=0.0.0.0 BELAY_PORT=3000 BELAY_CONFIG=/etc/belay/belay.jsonc
EXPOSE 3000
HEALTHCHECK --start-period=30s CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.BELAY_PORT}/healthz`).then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
CMD ["serve"]
