# Build from the repository's root: docker build -f docker/Dockerfile -t goldenhour .
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY requirements/run.txt requirements/run.txt
RUN python -m venv /opt/goldenhour \
    && /opt/goldenhour/bin/pip install --no-cache-dir --no-compile --require-hashes -r requirements/run.txt
COPY pyproject.toml README.md LICENSE ./
COPY services services
COPY docker/entrypoint /opt/goldenhour/bin/entrypoint
# Compiled kernels are stamped with their source's time, and a layer keeps only whole seconds.
# hadolint ignore=DL3013
RUN /opt/goldenhour/bin/pip install --no-cache-dir --no-compile --no-deps . \
    && find /opt/goldenhour -name '*.py' -exec touch -d @1700000000 {} + \
    && /opt/goldenhour/bin/python -m compileall -qq -j 0 -x '/tests?/' /opt/goldenhour/lib
# Kernels for a generic processor load on any model.
ENV NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/opt/goldenhour/kernels
RUN /opt/goldenhour/bin/goldenhour warm-up \
    && /opt/goldenhour/bin/goldenhour city generate --out /opt/goldenhour/city \
    && chmod -R a+rX /opt/goldenhour

FROM python:3.11-slim-bookworm
# hadolint ignore=DL3008
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/goldenhour /opt/goldenhour
ENV NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/tmp/kernels HOME=/tmp GOLDENHOUR_CITY=/opt/goldenhour/city
USER 65532:65532
WORKDIR /tmp
EXPOSE 50051 8080 9100
ENTRYPOINT ["/opt/goldenhour/bin/entrypoint"]
CMD ["serve"]
