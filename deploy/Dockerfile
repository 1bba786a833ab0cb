ARG BUILD_IMAGE=rust:1-bookworm
ARG RUN_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY . .
RUN cargo install --locked --profile dist --path controller --root /out && strip /out/bin/cofail
# COPY keeps the checkout's modes and line ends, which may come from a strict umask, a zip file or Windows.
RUN tr -d '\r' <deploy/container.sh >/out/bin/cofail-container && chmod 755 /out/bin/cofail /out/bin/cofail-container

FROM ${RUN_IMAGE}
# iproute2 is for --shaping tc, and for reading the size of the neighbour table.
RUN command -v tc || (apt-get update && apt-get install -y --no-install-recommends iproute2 && rm -rf /var/lib/apt/lists/*)
COPY --from=build /out/bin/cofail /out/bin/cofail-container /usr/local/bin/
USER 10001:10001
ENV COFAIL_CREDENTIALS=/fleet/credentials.pem
EXPOSE 7070
HEALTHCHECK --interval=30s --timeout=15s CMD ["cofail-container", "health"]
ENTRYPOINT ["cofail"]
CMD ["node", "--listen", "0.0.0.0:7070"]
