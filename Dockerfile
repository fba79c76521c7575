FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN make build && mkdir /data

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/postern /postern
COPY --from=build --chown=65532:65532 /data /data
USER 65532:65532
WORKDIR /data
ENV POSTERN_LISTEN=:9180 SQLITE_TMPDIR=/data
EXPOSE 9180
HEALTHCHECK --interval=5s CMD ["/postern", "health"]
ENTRYPOINT ["/postern"]
CMD ["serve"]
