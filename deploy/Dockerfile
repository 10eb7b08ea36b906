# One image for the gateway and the three workers. Build it from the repository's root.
FROM python:3.11-slim AS build
RUN python -m venv /opt/probewise
COPY requirements/run.lock /src/requirements/run.lock
RUN /opt/probewise/bin/pip install --no-cache-dir -r /src/requirements/run.lock
COPY pyproject.toml README.md /src/
COPY shared /src/shared
COPY services /src/services
RUN /opt/probewise/bin/pip install --no-cache-dir --no-deps /src

FROM python:3.11-slim
# A new named volume takes the owner of the folder that it is mounted on.
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin probewise \
    && install -d -o probewise -g probewise -m 700 /data /cache
COPY --from=build /opt/probewise /opt/probewise
ENV PATH=/opt/probewise/bin:$PATH \
    PROBEWISE_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/cache \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
EXPOSE 8000
ENTRYPOINT ["probewise"]
CMD ["--help"]
