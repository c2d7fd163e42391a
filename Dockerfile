# Three images: `--target flight` (the default), `full` and `broker`. See docs/deployment.md.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS base
# A new volume takes its owner from the folder that it covers, so every mount point is made here.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp onboard \
    && install -d -o onboard -g onboard -m 700 /credentials /var/lib/onboard


FROM base AS broker
RUN apt-get update \
    && apt-get install -y --no-install-recommends mosquitto mosquitto-clients \
    && rm -rf /var/lib/apt/lists/*
USER 10001:10001
CMD ["mosquitto", "-c", "/credentials/mosquitto.conf"]


FROM base AS python
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates openssl python3 \
    && rm -rf /var/lib/apt/lists/*
ENV PATH=/opt/onboard/bin:$PATH PYTHONUNBUFFERED=1


# Every wheel of the lock, checked against its hash. Each image then takes only what it needs.
FROM python AS wheels
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-pip python3-venv \
    && rm -rf /var/lib/apt/lists/*
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
COPY requirements.lock /
RUN --mount=type=secret,id=pip_cert \
    if [ -s /run/secrets/pip_cert ]; then export PIP_CERT=/run/secrets/pip_cert; fi \
    && pip wheel --require-hashes --requirement /requirements.lock --wheel-dir /wheels
COPY . /source
RUN --mount=type=secret,id=pip_cert \
    if [ -s /run/secrets/pip_cert ]; then export PIP_CERT=/run/secrets/pip_cert; fi \
    && pip wheel --no-deps /source --wheel-dir /wheels \
    && python3 -m venv --without-pip /opt/onboard


FROM wheels AS flight-packages
RUN pip --python /opt/onboard/bin/python install --no-index --find-links /wheels onboard


FROM wheels AS full-packages
RUN pip --python /opt/onboard/bin/python install --no-index --find-links /wheels \
    'onboard[sim,ground,hardware]'


FROM python AS full
COPY --from=full-packages /opt/onboard /opt/onboard
COPY deploy/share_credentials.sh /opt/onboard/
RUN install -d -o onboard -g onboard -m 700 /var/cache/onboard \
    /roles/broker /roles/flight /roles/bridge /roles/ground
ENV NUMBA_CACHE_DIR=/var/cache/onboard
USER 10001:10001
WORKDIR /var/lib/onboard
ENTRYPOINT ["onboard"]
CMD ["demo"]


FROM python AS flight
COPY --from=flight-packages /opt/onboard /opt/onboard
COPY deploy/await_cycle.py /opt/onboard/
# The service feeds the health check as it would feed systemd's watchdog.
ENV NOTIFY_SOCKET=/tmp/watchdog WATCHDOG_USEC=20000000
HEALTHCHECK --interval=10s --timeout=30s --start-period=30s --retries=2 \
    CMD ["python", "/opt/onboard/await_cycle.py"]
USER 10001:10001
WORKDIR /var/lib/onboard
ENTRYPOINT ["onboard"]
CMD ["run", "--state", "/var/lib/onboard"]
