# Build from the repository's root: docker build -f docker/Dockerfile -t bci-online .
# Any base with Python 3.11 or later, its venv module, glibc 2.35 or later and libstdc++ will do.
ARG BASE=python:3.13-slim

FROM ${BASE} AS build
COPY pyproject.toml README.md requirements-dev.txt /source/
COPY bci_online /source/bci_online
RUN python3 -m venv /opt/bci-online \
    && /opt/bci-online/bin/pip install --no-cache-dir \
        --constraint /source/requirements-dev.txt /source \
    && /opt/bci-online/bin/pip uninstall --yes pip setuptools \
    && find /opt/bci-online -type d -name tests -not -path '*/numpy/*' -prune -exec rm -r {} +

FROM ${BASE}
COPY --from=build /opt/bci-online /opt/bci-online
COPY models/demo.bci /opt/bci-online/demo.bci
RUN useradd --uid 10001 --create-home bci && install --directory --owner bci /data
ENV PATH=/opt/bci-online/bin:/usr/local/bin:/usr/bin:/bin
USER 10001
WORKDIR /data
HEALTHCHECK --interval=15s --timeout=10s --start-period=10s \
    CMD ["bci-online", "listen", "--health"]
ENTRYPOINT ["bci-online"]
CMD ["serve", "model.bci"]
