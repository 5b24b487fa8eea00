# From the repository's root: docker build -f deploy/Dockerfile -t keyrate .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /keyrate ./cmd/keyrate && mkdir /data

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /keyrate /keyrate
COPY --from=build --chown=65532:65532 /data /data
USER 65532:65532
ENV KEYRATE_DATA=/data
VOLUME /data
ENTRYPOINT ["/keyrate"]
CMD ["run"]
