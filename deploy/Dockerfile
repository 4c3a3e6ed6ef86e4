# One image for the Prefect server and the worker, so that their versions agree.
# Build it from the top of the checkout:  docker build -f deploy/Dockerfile -t railplan .
FROM python:3.11-slim

ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PYTHONUNBUFFERED=1

COPY pyproject.toml README.md /src/
COPY railplan /src/railplan
COPY flows /src/flows
COPY sql /src/sql
RUN pip install --no-cache-dir /src \
    && useradd --create-home --uid 1000 railplan \
    && install -d -o railplan /data /data/inbox \
    && install -d -o railplan -m 700 /data/workspace /data/prefect

USER railplan
WORKDIR /home/railplan
COPY deploy/prefect.yaml .

# Compiles the solver's kernels into the image, and fails the build if it cannot plan.
RUN railplan demo && rm -r railplan-demo

CMD ["railplan", "--help"]
