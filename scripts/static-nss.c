/* Linked into the static cofail. A static glibc would still load the modules that the host's nsswitch.conf names, and
   those are built for the host's glibc, so they can crash it. The services below are built in since glibc 2.34. */
#include <nss.h>

__attribute__((constructor)) static void use_only_built_in_services(void) {
    __nss_configure_lookup("hosts", "files dns");
    __nss_configure_lookup("passwd", "files");
}
