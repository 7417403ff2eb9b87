FROM python:3.11-slim AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /src
# Dependencies first, so that a change to the source reuses this layer.
COPY requirements/ requirements/
RUN python -m venv /opt/modelcap \
    && /opt/modelcap/bin/pip install -r requirements/runtime.txt \
    && pip install -r requirements/build.txt
COPY pyproject.toml README.md LICENSE ./
COPY modelcap/ modelcap/
COPY modelcap_client/ modelcap_client/
COPY app/ app/
COPY workers/ workers/
COPY migrations/ migrations/
RUN python -m hatchling build --target wheel \
    && /opt/modelcap/bin/pip install --no-deps dist/*.whl

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --create-home modelcap \
    && install -d -o modelcap -g modelcap /var/lib/modelcap /var/cache/modelcap
COPY --from=build /opt/modelcap /opt/modelcap
ENV PATH=/opt/modelcap/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    MODELCAP_DATA_DIR=/var/lib/modelcap \
    MODELCAP_KERNEL_CACHE=/var/cache/modelcap
USER 10001:10001
WORKDIR /home/modelcap
EXPOSE 8000
CMD ["modelcap", "serve", "--host", "0.0.0.0"]
