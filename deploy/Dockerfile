# Build from the repository's root: docker build -f deploy/Dockerfile --target oracle .
# It needs no BuildKit and no shell.
ARG GO_IMAGE=golang:1.26

FROM ${GO_IMAGE} AS build
ENV CGO_ENABLED=0
WORKDIR /out/data
WORKDIR /src
COPY go.mod go.sum ./
RUN ["go", "mod", "download"]
COPY . .
# What --version prints, as the build sees no repository.
ARG VERSION
ENV GOFLAGS="'-ldflags=-s -w -X github.com/sglscv/sglscv/internal/process/version.release=${VERSION}'"
RUN ["go", "build", "-trimpath", "-o", "/out/", "./cmd/oracle", "./cmd/optimizer", "./deploy/results"]

FROM scratch AS base
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/LICENSE /src/NOTICE /
# A new volume takes its owner from the folder that it covers.
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532

FROM base AS results
COPY --from=build /out/results /results
EXPOSE 8080
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["/results", "health"]
ENTRYPOINT ["/results"]

FROM base AS oracle
COPY --from=build /out/oracle /oracle
ENV SGLSCV_LISTEN=:50051 SGLSCV_METRICS_LISTEN=:9051
EXPOSE 50051 9051
# A large mesh takes a while to analyse.
HEALTHCHECK --interval=5s --timeout=5s --start-period=5m CMD ["/oracle", "health"]
ENTRYPOINT ["/oracle"]
CMD ["serve"]

FROM base AS optimizer
COPY --from=build /out/optimizer /optimizer
ENV SGLSCV_LISTEN=:7070 SGLSCV_METRICS_LISTEN=:9070 SGLSCV_DATA=/data
EXPOSE 7070 9070
HEALTHCHECK --interval=5s --timeout=5s --start-period=1m CMD ["/optimizer", "health"]
ENTRYPOINT ["/optimizer"]
CMD ["serve"]
