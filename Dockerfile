FROM python:3.11-slim-trixie AS build
# PyMetis has no wheel for ARM Linux, so pip compiles it there.
RUN apt-get update && apt-get install --yes --no-install-recommends g++
WORKDIR /source
COPY pyproject.toml requirements.lock README.md ./
COPY alembic alembic
COPY app app
# As a constraint, the lock file pins what Voltway needs without adding the development tools.
RUN python -m venv /opt/build \
    && /opt/build/bin/pip install --constraint requirements.lock hatchling \
    && /opt/build/bin/hatchling build --target wheel \
    && python -m venv /opt/voltway \
    && /opt/voltway/bin/pip install --constraint requirements.lock "$(echo dist/*.whl)[geotiff]"

FROM python:3.11-slim-trixie
# The osmium and rasterio wheels link to the system's Expat.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --create-home voltway \
    && install --directory --owner voltway --group voltway /data
COPY --from=build /opt/voltway /opt/voltway
# Kernels compiled for the builder's own processor would be compiled again on any other.
ENV PATH=/opt/voltway/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    NUMBA_CACHE_DIR=/opt/voltway/kernels \
    VOLTWAY_DATA_DIR=/data
RUN voltway compile
USER 10001:10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=10s --start-period=120s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["voltway"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
