# Written by `cofail compose --tc`. As a second -f file, it has the kernel shape each node's batches.
x-node: &node
  # Root only until the entrypoint has become the image's user, keeping NET_ADMIN.
  user: root
  cap_add: [NET_ADMIN, SETUID, SETGID]

services:
  controller:
    environment:
      COFAIL_SHAPING: tc
  node-1: *node
  node-2: *node
  node-3: *node
  node-4: *node
