# Written by `cofail compose`. `docker compose up` runs one experiment and leaves it in cofail-runs/.
# COFAIL_SCENARIO, COFAIL_TRIALS and COFAIL_ARGS (more flags for `cofail run`) change the experiment.
x-node: &node
  image: ${COFAIL_IMAGE:-cofail}
  pull_policy: never
  entrypoint: [cofail-container, node]
  environment:
    COFAIL_NODE_ARGS: ${COFAIL_NODE_ARGS:-}
  depends_on: [controller]
  networks: [fleet]
  volumes: ["fleet:/fleet:ro"]
  cap_drop: [ALL]
  init: true

networks:
  fleet:
    internal: true

volumes:
  fleet: {}

services:
  controller:
    image: ${COFAIL_IMAGE:-cofail}
    build:
      context: ${COFAIL_SOURCE:-.}
      dockerfile: deploy/Dockerfile
      args:
        BUILD_IMAGE: ${COFAIL_BUILD_IMAGE:-rust:1-bookworm}
        RUN_IMAGE: ${COFAIL_RUN_IMAGE:-debian:bookworm-slim}
    # Root only until the entrypoint has become the owner of this folder, so that the results are that user's.
    user: root
    entrypoint: [cofail-container, controller]
    command: ["late-4","--attach=node-[1-4]"]
    environment:
      COFAIL_SCENARIO: ${COFAIL_SCENARIO:-}
      COFAIL_TRIALS: ${COFAIL_TRIALS:-}
      COFAIL_ARGS: ${COFAIL_ARGS:-}
    networks: [fleet]
    volumes: ["fleet:/fleet", ".:/project"]
    working_dir: /project
    healthcheck:
      disable: true
    init: true
  node-1: *node
  node-2: *node
  node-3: *node
  node-4: *node
