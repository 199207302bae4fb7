FROM python:3.11-slim-bookworm AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /src

# The locked dependencies come first, so that a change to the code reuses their layer.
# ziglang is the C compiler for the search's inner loops.
COPY requirements.txt ./
RUN python -m venv /opt/mmdn \
    && /opt/mmdn/bin/pip install --require-hashes --no-deps -r requirements.txt \
    && pip install hatchling==1.33.0 ziglang==0.17.1

COPY pyproject.toml README.md ./
COPY alembic alembic
COPY mmdn mmdn
COPY worker worker
COPY app app
RUN python -m hatchling build --target wheel \
    && /opt/mmdn/bin/pip install --no-deps --no-index dist/*.whl


FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin mmdn \
    && install --directory --owner mmdn --group mmdn --mode 700 /data
COPY --from=build /opt/mmdn /opt/mmdn

# On this address the API asks for keys. /data is used only with SQLite or the embedded broker.
ENV PATH=/opt/mmdn/bin:$PATH \
    MMDN_HOST=0.0.0.0 \
    MMDN_PORT=8000 \
    MMDN_DATA_DIR=/data \
    MPLCONFIGDIR=/tmp/matplotlib
USER 10001:10001
EXPOSE 8000

HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['MMDN_PORT'])); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]

CMD ["mmdn", "serve"]
