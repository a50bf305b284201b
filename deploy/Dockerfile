# From the repository's top folder: docker build -f deploy/Dockerfile -t postrider .
FROM golang:1.26.8-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
# The cache saves compiling Temporal's server again, which takes minutes.
RUN --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 go build -trimpath -buildvcs=false -ldflags="-s -w -X main.release=${VERSION}" -o /postrider ./cmd/postrider

# Alpine has the wget that health checks use. Time zones are for filters and transforms.
FROM alpine:3.22
RUN apk add --no-cache ca-certificates tzdata \
    && addgroup -S -g 10001 postrider \
    && adduser -S -D -H -u 10001 -G postrider postrider \
    && install -d -o postrider -g postrider -m 0700 /var/lib/postrider
COPY --from=build /postrider /usr/local/bin/postrider
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /var/lib/postrider
EXPOSE 8080
ENTRYPOINT ["postrider"]
CMD ["serve", "--listen=0.0.0.0:8080"]
