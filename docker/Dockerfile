# Build from the repository's root: docker build -f docker/Dockerfile .
FROM python:3.12-slim-bookworm AS build
RUN python -m venv /opt/semipath
COPY . /src
RUN /opt/semipath/bin/pip install --no-cache-dir "/src[all]"

FROM build AS plugin
RUN /opt/semipath/bin/semipath neo4j plugin /out/semipath.jar

FROM neo4j:5.26.30-community AS database
COPY --from=plugin --chown=neo4j:neo4j /out/semipath.jar /var/lib/neo4j/plugins/
COPY docker/place-plugin.sh /startup/
ENV EXTENSION_SCRIPT=/startup/place-plugin.sh

FROM python:3.12-slim-bookworm AS service
RUN useradd --uid 10001 --create-home semipath && install -d -o semipath /jobs
COPY --from=build /opt/semipath /opt/semipath
ENV PATH="/opt/semipath/bin:$PATH" PYTHONUNBUFFERED=1 SEMIPATH_JOBS_DIR=/jobs
USER 10001
WORKDIR /home/semipath
# As the user who serves, so that a kernel can still be compiled again for another kind of processor.
RUN python -m semipath.service.warming
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=10s --start-period=5m \
    CMD ["python", "-c", "import urllib.request as http; http.urlopen('http://127.0.0.1:8000/ready', timeout=8)"]
ENTRYPOINT ["semipath"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
