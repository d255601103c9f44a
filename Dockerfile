# pyrlt with R. See docs/install.md.
ARG BASE=debian:12-slim

FROM ${BASE} AS r
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3 r-base-core r-cran-gnm \
    && rm -rf /var/lib/apt/lists/*

# rpy2 is compiled against R. The compilers stay behind in this stage.
FROM r AS build
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update && apt-get install -y --no-install-recommends python3-dev python3-venv r-base-dev
WORKDIR /src
COPY pyproject.toml README.md LICENSE ./
COPY pyrlt pyrlt
COPY r r
# The secrets are optional: they let pip work behind a mirror or proxy, and leave no trace in the image.
RUN --mount=type=secret,id=pip-conf,target=/etc/pip.conf --mount=type=secret,id=pip-cert \
    if [ -s /run/secrets/pip-cert ]; then export PIP_CERT=/run/secrets/pip-cert; fi \
    && extra=$(Rscript -e 'cat(if (getRversion() >= "4.5") "r" else "r-legacy")') \
    && python3 -m venv /opt/pyrlt \
    && /opt/pyrlt/bin/pip install --no-cache-dir ".[$extra,dask]" \
    && /opt/pyrlt/bin/python -c "import rpy2.robjects"
COPY r-package r-package
RUN mkdir /opt/r-library && R CMD INSTALL --library=/opt/r-library r-package

FROM r AS pyrlt
COPY --from=build /opt/pyrlt /opt/pyrlt
COPY --from=build /opt/r-library/pyrlt /usr/local/lib/R/site-library/pyrlt
RUN useradd --uid 1000 --user-group --home-dir /tmp --no-create-home pyrlt && install -d -o pyrlt -g pyrlt /data
# HOME is one that any `--user` can write to.
ENV PATH=/opt/pyrlt/bin:$PATH LANG=C.UTF-8 HOME=/tmp
USER 1000:1000
WORKDIR /data
VOLUME /data
ENTRYPOINT ["pyrlt"]
CMD ["--help"]

# Adds StMoMo and demography, which only CRAN has. What they need comes from Debian where it can, as CRAN's newest
# versions may ask for more than Debian's R has: its quantreg, for one, leads to a newer Matrix.
# install.packages() merely warns on failure, hence library().
FROM pyrlt AS peers
ARG DEBIAN_FRONTEND=noninteractive
USER root
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates cmake libcurl4-openssl-dev libssl-dev libxml2-dev \
        r-base-dev r-recommended \
        r-cran-colorspace r-cran-desolve r-cran-dplyr r-cran-e1071 r-cran-fgarch r-cran-fields r-cran-forecast \
        r-cran-geometry r-cran-glue r-cran-hmisc r-cran-httr r-cran-ks r-cran-lmtest r-cran-locfit r-cran-lubridate \
        r-cran-numderiv r-cran-pcapp r-cran-pracma r-cran-psych r-cran-quantreg r-cran-r6 r-cran-rcolorbrewer \
        r-cran-rcpparmadillo r-cran-rcppeigen r-cran-rcurl r-cran-readr r-cran-reshape2 r-cran-rvest \
        r-cran-snakecase r-cran-stringr r-cran-strucchange r-cran-tidyr r-cran-urca \
    && rm -rf /var/lib/apt/lists/* \
    && Rscript -e 'install.packages(c("StMoMo", "demography"), Ncpus = parallel::detectCores())' \
        -e 'library(StMoMo); library(demography)'
USER 1000:1000

# A build with no --target makes the last stage.
FROM pyrlt
LABEL org.opencontainers.image.title=pyrlt
