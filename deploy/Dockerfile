# From the root of the repository: docker build -f deploy/Dockerfile -t server-methods .
# See docs/deployment.md.

FROM node:22-bookworm-slim AS node

FROM rust:1.95-bookworm AS build
# The browser client and the console are built with the server, and need Node and the wasm32 target.
COPY --from=node /usr/local /usr/local
RUN rustup target add wasm32-unknown-unknown
WORKDIR /source
COPY . .
RUN cargo xtask dist

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group server-methods \
    && install -d -o server-methods -g server-methods /site /data
COPY --from=build /source/target/dist/server-methods /usr/local/bin/server-methods
USER 10001:10001
ENV SERVER_METHODS_LISTEN=0.0.0.0:8080 SERVER_METHODS_DATABASE=/data/site.db
VOLUME /data
EXPOSE 8080
HEALTHCHECK CMD ["curl", "--fail", "--silent", "http://127.0.0.1:8080/server-methods/ready"]
ENTRYPOINT ["server-methods"]
CMD ["serve", "/site"]
