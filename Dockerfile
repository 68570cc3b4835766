FROM python:3.11-slim AS build
# Faust has no wheels for ARM, and is compiled there.
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY shared shared
COPY services services
RUN python -m venv /opt/netzbill \
    && /opt/netzbill/bin/pip install --no-cache-dir --constraint constraints.txt . faust-streaming

FROM python:3.11-slim
RUN useradd --system --uid 10001 --no-create-home netzbill && install -d -o netzbill /documents /market /users
COPY --from=build /opt/netzbill /opt/netzbill
ENV PATH=/opt/netzbill/bin:$PATH
USER 10001
ENTRYPOINT ["netzbill"]
CMD ["--help"]
