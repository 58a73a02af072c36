/* libowlfast.so. The solver is compiled C#, in a core library beside this one. This front does what cannot be done from
 * inside that: it chooses a core that the processor can run, and loads a new copy in a forked child. */
#define _GNU_SOURCE
#include "owlfast.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <unistd.h>

/* The functions of Exports.cs. */
struct core {
    owl_code (*recover)(const owl_matrix *, const owl_matrix *, int32_t, const owl_recover_options *,
                        const owl_request *, owl_answer *, owl_call *);
    owl_code (*create)(const owl_matrix *, int32_t, const owl_recover_options *, void **, owl_call *);
    owl_code (*solve)(void *, const owl_matrix *, const owl_request *, owl_answer *, owl_call *);
    void (*free)(void *);
    owl_code (*select)(const owl_matrix *, const owl_matrix *, const owl_select_options *, owl_answer *, owl_call *);
    size_t (*json)(void *, char *, size_t);
    void (*forget)(void *);
    owl_code (*describe)(owl_call *);
};

struct owl_solver {
    void *handle;
    unsigned generation;
};

struct owl_facts {
    void *handle;
    unsigned generation;
};

/* Details.cs fills this in. The parts follow in the order of owl_details_take's arguments. */
struct owl_details {
    size_t bytes[4];
    char parts[];
};

static const char *const USE_SPAWN = "Start processes with spawn or forkserver instead of fork.";

static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;
static struct core core;
static atomic_bool is_loaded;
static atomic_int calls_under_way;
static char folder[PATH_MAX];

/* Only a new child changes these, while it has one thread. */
static unsigned generation;
static bool has_dead_core;
static bool forked_in_a_call;

__attribute__((format(printf, 3, 4))) static owl_code fail(owl_call *call, owl_code code, const char *format, ...) {
    if (call != NULL && call->size >= offsetof(owl_call, message) + OWL_MESSAGE_BYTES) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(call->message, OWL_MESSAGE_BYTES, format, arguments);
        va_end(arguments);
    }

    return code;
}

/* So that a call that fails leaves nothing of an earlier answer, least of all details that were freed. */
static void clear(owl_answer *answer) {
    const size_t first = offsetof(owl_answer, status);
    if (answer != NULL && answer->size > first) {
        memset((char *)answer + first, 0, (answer->size < sizeof *answer ? answer->size : sizeof *answer) - first);
    }
}

static void before_fork(void) { pthread_mutex_lock(&loading); }

static void after_fork_in_parent(void) { pthread_mutex_unlock(&loading); }

/* The core's own threads did not come along, so it must never run again. A call that was under way may also have held
 * locks in MKL or OpenBLAS, which a new core would share. */
static void after_fork_in_child(void) {
    generation++;
    has_dead_core |= is_loaded;
    forked_in_a_call |= calls_under_way > 0;
    is_loaded = false;
    pthread_mutex_unlock(&loading);
}

/* The folder is found now, since the host may change its working folder before the first call. */
__attribute__((constructor)) static void start(void) {
    Dl_info self;
    if (dladdr(&core, &self) != 0 && realpath(self.dli_fname, folder) != NULL) {
        *strrchr(folder, '/') = '\0';
    }

    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

#ifdef __x86_64__
static bool runs_baseline(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi") &&
           __builtin_cpu_supports("bmi2");
}

/* The processors that slow down for wide vectors lack VBMI. */
static bool suits_wide(void) {
    const char *setting = getenv("DOTNET_EnableAVX512");
    return (setting == NULL || strcmp(setting, "0") != 0) && __builtin_cpu_supports("avx512f") &&
           __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512cd") &&
           __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
           __builtin_cpu_supports("avx512vbmi");
}
#else
static bool runs_baseline(void) { return true; }

static bool suits_wide(void) { return false; }
#endif

/* Replaces the path by that of a copy in memory, which the loader takes for another library. The copy stays open, so
 * that its name is not used again. */
static bool copy_to_memory(char *path, size_t room) {
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return false;
    }

    int copy = memfd_create("libowlfast-core", MFD_CLOEXEC);
    ssize_t sent = copy < 0 ? -1 : 1;
    while (sent > 0) {
        sent = sendfile(copy, file, NULL, INT_MAX);
    }

    close(file);
    if (sent < 0 && copy >= 0) {
        close(copy);
    }

    /* A child may close what it inherited and so reuse a number. The slashes keep its name apart from its parent's. */
    snprintf(path, room, "/proc/self/fd%.*s%d", (int)(generation % 32) + 1, "////////////////////////////////", copy);
    return sent == 0;
}

/* Under `ulimit -v`, .NET reserves half of the limit as it starts, and a little more. It would end the process if it
 * could not. */
static bool has_address_space(void) {
    const size_t most_reserved = (size_t)256 << 30, for_code_and_threads = (size_t)96 << 20;
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) {
        return true;
    }

    size_t heap = limit.rlim_cur / 2 < most_reserved ? limit.rlim_cur / 2 : most_reserved;
    size_t needed = heap + heap / 16 + for_code_and_threads;
    void *trial = mmap(NULL, needed, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return trial != MAP_FAILED && munmap(trial, needed) == 0;
}

static bool bind_core(void *library) {
    *(void **)&core.recover = dlsym(library, "owl_core_recover");
    *(void **)&core.create = dlsym(library, "owl_core_create");
    *(void **)&core.solve = dlsym(library, "owl_core_solve");
    *(void **)&core.free = dlsym(library, "owl_core_free");
    *(void **)&core.select = dlsym(library, "owl_core_select");
    *(void **)&core.json = dlsym(library, "owl_core_json");
    *(void **)&core.forget = dlsym(library, "owl_core_forget");
    *(void **)&core.describe = dlsym(library, "owl_core_describe");
    return core.recover && core.create && core.solve && core.free && core.select && core.json && core.forget &&
           core.describe;
}

/* .NET starts with the first call, and then ignores SIGPIPE for the whole process. That is the host's to decide. */
static owl_code start_core(void) {
    struct sigaction hosts;
    sigaction(SIGPIPE, NULL, &hosts);
    owl_code code = core.describe(NULL);
    sigaction(SIGPIPE, &hosts, NULL);
    return code;
}

static owl_code load(owl_call *call) {
    if (forked_in_a_call) {
        return fail(call, OWL_UNAVAILABLE, "This process was forked while OwlFast was at work, so it cannot use it. %s",
                    USE_SPAWN);
    }

    if (!runs_baseline()) {
        return fail(call, OWL_UNAVAILABLE, "OwlFast needs a processor with AVX2, and this one has none.");
    }

    if (!has_address_space()) {
        return fail(call, OWL_NO_MEMORY, "OwlFast needs over half of the `ulimit -v` to be free when it starts. %s",
                    has_dead_core ? USE_SPAWN : "Raise that limit, or make a first call before loading much data.");
    }

    char path[PATH_MAX + NAME_MAX];
    snprintf(path, sizeof path, "%s/libowlfast-core-avx512.so", folder);
    if (!suits_wide() || access(path, R_OK) != 0) {
        snprintf(path, sizeof path, "%s/libowlfast-core.so", folder);
    }

    if (has_dead_core && !copy_to_memory(path, sizeof path)) {
        return fail(call, OWL_UNAVAILABLE, "OwlFast could not be loaded again after a fork: %s. %s", strerror(errno),
                    USE_SPAWN);
    }

    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (library == NULL || !bind_core(library)) {
        return fail(call, OWL_UNAVAILABLE, "OwlFast's core could not be loaded: %s. %s", dlerror(),
                    has_dead_core ? USE_SPAWN : "It belongs beside libowlfast.so.");
    }

    return start_core();
}

/* If this gives OWL_OK, the core is ready and leave must follow. */
static owl_code enter(owl_call *call) {
    owl_code code = OWL_OK;
    if (!is_loaded) {
        pthread_mutex_lock(&loading);
        code = is_loaded ? OWL_OK : load(call);
        is_loaded = code == OWL_OK;
        pthread_mutex_unlock(&loading);
    }

    calls_under_way += code == OWL_OK;
    return code;
}

static owl_code leave(owl_code code) {
    calls_under_way--;
    return code;
}

/* As leave, after a call that gives an answer. The core's handle on its facts is of no use in a forked child. */
static owl_code answered(owl_code code, owl_answer *answer, owl_call *call) {
    if (code != OWL_OK || answer->size < offsetof(owl_answer, facts) + sizeof answer->facts || answer->facts == NULL) {
        return leave(code);
    }
    owl_facts *facts = malloc(sizeof *facts);
    if (facts == NULL) {
        core.forget(answer->facts);
        free(answer->details);
        clear(answer);
        return leave(fail(call, OWL_NO_MEMORY, "There is no memory for the answer."));
    }
    *facts = (owl_facts){answer->facts, generation};
    answer->facts = facts;
    return leave(code);
}

owl_code owl_recover(const owl_matrix *a, const owl_matrix *y, const owl_recover_options *options,
                     const owl_request *request, owl_answer *answer, owl_call *call) {
    return owl_recover_jointly(a, y, 1, options, request, answer, call);
}

owl_code owl_recover_jointly(const owl_matrix *a, const owl_matrix *y, int32_t pairs,
                             const owl_recover_options *options, const owl_request *request, owl_answer *answer,
                             owl_call *call) {
    clear(answer);
    owl_code code = enter(call);
    return code != OWL_OK ? code : answered(core.recover(a, y, pairs, options, request, answer, call), answer, call);
}

owl_code owl_solver_create(const owl_matrix *a, const owl_recover_options *options, owl_solver **solver,
                           owl_call *call) {
    return owl_solver_create_jointly(a, 1, options, solver, call);
}

owl_code owl_solver_create_jointly(const owl_matrix *a, int32_t pairs, const owl_recover_options *options,
                                   owl_solver **solver, owl_call *call) {
    if (solver == NULL) {
        return fail(call, OWL_BAD_INPUT, "solver is NULL.");
    }

    *solver = NULL;
    owl_solver *made = malloc(sizeof *made);
    if (made == NULL) {
        return fail(call, OWL_NO_MEMORY, "There is no memory for a solver.");
    }

    owl_code code = enter(call);
    code = code != OWL_OK ? code : leave(core.create(a, pairs, options, &made->handle, call));
    if (code != OWL_OK) {
        free(made);
        return code;
    }

    made->generation = generation;
    *solver = made;
    return OWL_OK;
}

owl_code owl_solver_solve(owl_solver *solver, const owl_matrix *y, const owl_request *request, owl_answer *answer,
                          owl_call *call) {
    clear(answer);
    if (solver == NULL) {
        return fail(call, OWL_BAD_INPUT, "solver is NULL.");
    }

    if (solver->generation != generation) {
        return fail(call, OWL_UNAVAILABLE,
                    "This solver was made before the process forked. Make one in each process, be it started with "
                    "fork or with spawn.");
    }

    owl_code code = enter(call);
    return code != OWL_OK ? code : answered(core.solve(solver->handle, y, request, answer, call), answer, call);
}

void owl_solver_free(owl_solver *solver) {
    if (solver != NULL && solver->generation == generation && enter(NULL) == OWL_OK) {
        core.free(solver->handle);
        leave(OWL_OK);
    }

    free(solver);
}

owl_code owl_select(const owl_matrix *x, const owl_matrix *y, const owl_select_options *options, owl_answer *answer,
                    owl_call *call) {
    clear(answer);
    owl_code code = enter(call);
    return code != OWL_OK ? code : answered(core.select(x, y, options, answer, call), answer, call);
}

void owl_details_take(owl_details *details, int32_t *indices, void *coefficients, void *intercepts, char *json) {
    if (details == NULL) {
        return;
    }

    void *buffers[] = {indices, coefficients, intercepts, json};
    const char *next = details->parts;
    for (size_t part = 0; part < sizeof buffers / sizeof *buffers; part++) {
        if (buffers[part] != NULL) {
            memcpy(buffers[part], next, details->bytes[part]);
        }

        next += details->bytes[part];
    }

    free(details);
}

size_t owl_facts_json(const owl_facts *facts, char *json, size_t room) {
    size_t bytes = 0;
    if (facts != NULL && facts->generation == generation && enter(NULL) == OWL_OK) {
        bytes = core.json(facts->handle, json, json == NULL ? 0 : room);
        leave(OWL_OK);
    }
    return bytes;
}

void owl_facts_free(owl_facts *facts) {
    if (facts != NULL && facts->generation == generation && enter(NULL) == OWL_OK) {
        core.forget(facts->handle);
        leave(OWL_OK);
    }
    free(facts);
}

owl_code owl_describe(owl_call *call) {
    owl_code code = enter(call);
    return code != OWL_OK ? code : leave(core.describe(call));
}
