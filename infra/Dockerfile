# From the repository's root: docker build --file infra/Dockerfile --tag localhost/rootline .

# This Node only runs npm. The package brings the one that runs Rootline.
FROM node:24-bookworm-slim AS npm
RUN apt-get update \
 && apt-get install --yes --no-install-recommends libatomic1 \
 && rm -rf /var/lib/apt/lists/*

FROM npm AS build
WORKDIR /source
COPY . .
RUN mkdir /package && npm pack --pack-destination /package

# `--build-context package=DIRECTORY` replaces this stage, and so the build, with a tarball that you have.
FROM scratch AS package
COPY --from=build /package/ /

FROM npm AS install
WORKDIR /opt/rootline
COPY --from=package /rootline-*.tgz ./
# npm keeps the versions and checks the hashes that a lockfile gives, and drops what the package does not need.
COPY package-lock.json ./
RUN echo '{ "private": true }' >package.json \
 && npm install --ignore-scripts --no-audit --no-fund ./rootline-*.tgz \
 && rm rootline-*.tgz

FROM debian:bookworm-slim
# Node needs these libraries, and PostgreSQL's initdb a user with a name.
RUN apt-get update \
 && apt-get install --yes --no-install-recommends libatomic1 libstdc++6 \
 && rm -rf /var/lib/apt/lists/* \
 && groupadd --gid 65532 rootline \
 && useradd --uid 65532 --gid 65532 --no-log-init --home-dir /var/lib/rootline --shell /usr/sbin/nologin rootline \
 && install --directory --owner 65532 --group 65532 --mode 0700 /var/lib/rootline
COPY --from=install /opt/rootline /opt/rootline

LABEL org.opencontainers.image.title="Rootline" org.opencontainers.image.licenses="Apache-2.0"
ENV PATH=/opt/rootline/node_modules/.bin:$PATH
ENV ROOTLINE_DATA_DIR=/var/lib/rootline
ENV ROOTLINE_HOST=0.0.0.0
USER 65532:65532
WORKDIR /var/lib/rootline
VOLUME /var/lib/rootline
EXPOSE 8443 8080 9443
ENTRYPOINT ["rootline"]
CMD ["serve"]
