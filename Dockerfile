FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml requirements.txt README.md LICENSE ./
COPY app app
COPY migrations migrations
RUN python -m venv /opt/tabreg && /opt/tabreg/bin/pip install --no-cache-dir --constraint requirements.txt ".[all]"

FROM python:3.11-slim
RUN useradd --system --uid 10001 --create-home --home-dir /data tabreg
COPY --from=build /opt/tabreg /opt/tabreg
ENV PATH="/opt/tabreg/bin:$PATH"
USER 10001
WORKDIR /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"]
CMD ["tabreg", "serve", "--host", "0.0.0.0"]
