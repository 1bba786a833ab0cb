/* Preloaded, this has every file lock fail with LOCK_ERROR. If that is 0, every lock is granted and keeps nobody out,
   as if each process were on a host of its own. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

static int answer(void) {
    errno = LOCK_ERROR;
    return LOCK_ERROR == 0 ? 0 : -1;
}

int flock(int file, int operation) { return answer(); }

int fcntl(int file, int command, ...) {
    va_list rest;
    va_start(rest, command);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    switch (command) {
    case F_GETLK:
        ((struct flock *)argument)->l_type = F_UNLCK;
        return answer();
    case F_SETLK:
    case F_SETLKW:
        return answer();
    default:
        return syscall(SYS_fcntl, file, command, argument);
    }
}

int fcntl64(int file, int command, ...) __attribute__((alias("fcntl")));
