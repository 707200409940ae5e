/* Find the XERBLA that LAPACK itself would call: the program's own, or a library's. */
#define _GNU_SOURCE /* dl_iterate_phdr, RTLD_DEFAULT */

#include "fortran.h"

#include <dlfcn.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#define QUOTE_(name) #name
#define QUOTE(name) QUOTE_(name)

typedef void handler(const char *routine, const integer *argument, size_t length);

/* Weak, because a preloaded library also enters processes that have none when they start. */
extern EXPORT handler SYMBOL(xerbla_) __attribute__((weak));

/* Look up the path of a loaded library by its place in the order of loading. */
typedef struct {
    unsigned place;
    char path[4096];
} library;

#ifdef __APPLE__
#include <mach-o/dyld.h>

static bool find_path(library *wanted) {
    const char *path = _dyld_get_image_name(wanted->place);
    return path && snprintf(wanted->path, sizeof wanted->path, "%s", path) >= 0;
}
#else
#include <link.h>

/* The loader's list is locked meanwhile, so the library cannot be opened from here. */
static int count_down(struct dl_phdr_info *loaded, size_t size, void *context) {
    (void)size;
    library *wanted = context;
    return wanted->place-- == 0 &&
           snprintf(wanted->path, sizeof wanted->path, "%s", loaded->dlpi_name) >= 0;
}

static bool find_path(library *wanted) {
    return dl_iterate_phdr(count_down, wanted);
}
#endif

/* A LAPACK opened with RTLD_LOCAL binds to the first XERBLA in the module that brought it in, or
 * in that module's dependencies. The module comes before them in the order of loading. */
static handler *search_libraries(void) {
    void *found = dlsym(RTLD_DEFAULT, QUOTE(SYMBOL(xerbla_)));
    library next;
    for (unsigned place = 0; !found && (next.place = place, find_path(&next)); place++) {
        void *handle = dlopen(next.path, RTLD_LAZY | RTLD_NOLOAD);
        if (handle) {
            found = dlsym(handle, QUOTE(SYMBOL(xerbla_)));
            dlclose(handle);
        }
    }
    handler *function;
    memcpy(&function, &found, sizeof function); /* ISO C has no such cast */
    return function;
}

void sb_call_xerbla(const char *routine, integer argument) {
    handler *xerbla = SYMBOL(xerbla_) ? SYMBOL(xerbla_) : search_libraries();
    if (xerbla)
        xerbla(routine, &argument, strlen(routine));
    else
        fprintf(stderr, "strictbal: argument %d of %s is invalid\n", (int)argument, routine);
}
