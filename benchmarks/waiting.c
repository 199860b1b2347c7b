/* Preloaded into each rank, so that MPI sleeps where it would poll, and counts what waiting costs.
 *
 * A blocking call becomes its non-blocking twin, and is tested between naps. Waiting is all from
 * the first failed test to the start of the one that succeeds. So it includes what MPI copies
 * within a failed test.
 */
#include <mpi.h>
#include <time.h>

static double waited;

/* The processor time that this process has spent waiting. */
double seconds_waited(void) { return waited; }

static double now(clockid_t clock) {
    struct timespec t;
    clock_gettime(clock, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

static void nap(int count) {
    struct timespec span = {0, count < 40 ? 25000 * count : 1000000};
    nanosleep(&span, NULL);
}

#define UNTIL_DONE(test) {                                           \
    int done, naps = 0, error = test;                                \
    if (error || done) return error;                                 \
    double first = now(CLOCK_THREAD_CPUTIME_ID), last;               \
    do {                                                             \
        nap(++naps);                                                 \
        last = now(CLOCK_THREAD_CPUTIME_ID);                         \
    } while (!(error = test) && !done);                              \
    waited += last - first;                                          \
    return error;                                                    \
}

typedef MPI_Comm Comm;
typedef MPI_Datatype Type;
typedef MPI_Request Request;
typedef MPI_Status Status;

int MPI_Wait(Request *r, Status *s) UNTIL_DONE(PMPI_Test(r, &done, s))
int MPI_Waitall(int n, Request *r, Status *s) UNTIL_DONE(PMPI_Testall(n, r, &done, s))
int MPI_Waitany(int n, Request *r, int *i, Status *s) UNTIL_DONE(PMPI_Testany(n, r, i, &done, s))
int MPI_Waitsome(int n, Request *r, int *k, int *i, Status *s)
    UNTIL_DONE((error = PMPI_Testsome(n, r, k, i, s), done = *k != 0, error))
int MPI_Probe(int from, int tag, Comm c, Status *s) UNTIL_DONE(PMPI_Iprobe(from, tag, c, &done, s))
int MPI_Mprobe(int from, int tag, Comm c, MPI_Message *m, Status *s)
    UNTIL_DONE(PMPI_Improbe(from, tag, c, &done, m, s))

/* DOLFINx and PETSc also poll in loops of their own. Those show as probes that fail in a row. */
int MPI_Iprobe(int from, int tag, Comm c, int *found, Status *s) {
    static double last;
    static int failures;
    double start = now(CLOCK_THREAD_CPUTIME_ID);
    int error = PMPI_Iprobe(from, tag, c, found, s);
    failures = *found || start - last > 2e-5 ? 0 : failures + 1;
    if (failures > 4) nap(failures - 4);
    double end = now(CLOCK_THREAD_CPUTIME_ID);
    if (failures) waited += end - last;
    last = end;
    return error;
}

#define LIST(...) __VA_ARGS__
#define BY_TWIN(name, twin, parameters, arguments, status)           \
    int MPI_##name parameters {                                      \
        Request request;                                             \
        int error = PMPI_##twin(LIST arguments, &request);           \
        return error ? error : MPI_Wait(&request, status);           \
    }
#define TWIN(name, twin, parameters, arguments)                      \
    BY_TWIN(name, twin, (LIST parameters, Comm c), (LIST arguments, c), MPI_STATUS_IGNORE)

#define SENT(N) const void *a, N na, Type ta
#define GOT(N) void *b, N nb, Type tb
#define SENT_V(N, D) const void *a, const N *na, const D *da, Type ta
#define GOT_V(N, D) void *b, const N *nb, const D *db, Type tb
#define REDUCED(N) const void *a, void *b, N n, Type t, MPI_Op op
#define A a, na, ta
#define B b, nb, tb
#define A_V a, na, da, ta
#define B_V b, nb, db, tb
#define R a, b, n, t, op

/* With counts of type N and displacements of type D. MPI 4 has each again for large counts. */
#define FAMILY(_c, N, D)                                                                        \
    BY_TWIN(Recv##_c, Irecv##_c, (GOT(N), int from, int tag, Comm c, Status *s),                \
            (B, from, tag, c), s)                                                               \
    BY_TWIN(Mrecv##_c, Imrecv##_c, (GOT(N), MPI_Message *m, Status *s), (B, m), s)              \
    TWIN(Send##_c, Isend##_c, (SENT(N), int to, int tag), (A, to, tag))                         \
    TWIN(Ssend##_c, Issend##_c, (SENT(N), int to, int tag), (A, to, tag))                       \
    TWIN(Bcast##_c, Ibcast##_c, (GOT(N), int root), (B, root))                                  \
    TWIN(Gather##_c, Igather##_c, (SENT(N), GOT(N), int root), (A, B, root))                    \
    TWIN(Gatherv##_c, Igatherv##_c, (SENT(N), GOT_V(N, D), int root), (A, B_V, root))           \
    TWIN(Scatter##_c, Iscatter##_c, (SENT(N), GOT(N), int root), (A, B, root))                  \
    TWIN(Scatterv##_c, Iscatterv##_c, (SENT_V(N, D), GOT(N), int root), (A_V, B, root))         \
    TWIN(Allgather##_c, Iallgather##_c, (SENT(N), GOT(N)), (A, B))                              \
    TWIN(Allgatherv##_c, Iallgatherv##_c, (SENT(N), GOT_V(N, D)), (A, B_V))                     \
    TWIN(Alltoall##_c, Ialltoall##_c, (SENT(N), GOT(N)), (A, B))                                \
    TWIN(Alltoallv##_c, Ialltoallv##_c, (SENT_V(N, D), GOT_V(N, D)), (A_V, B_V))                \
    TWIN(Neighbor_allgather##_c, Ineighbor_allgather##_c, (SENT(N), GOT(N)), (A, B))            \
    TWIN(Neighbor_allgatherv##_c, Ineighbor_allgatherv##_c, (SENT(N), GOT_V(N, D)), (A, B_V))   \
    TWIN(Neighbor_alltoall##_c, Ineighbor_alltoall##_c, (SENT(N), GOT(N)), (A, B))              \
    TWIN(Neighbor_alltoallv##_c, Ineighbor_alltoallv##_c, (SENT_V(N, D), GOT_V(N, D)),          \
         (A_V, B_V))                                                                            \
    TWIN(Reduce##_c, Ireduce##_c, (REDUCED(N), int root), (R, root))                            \
    TWIN(Allreduce##_c, Iallreduce##_c, (REDUCED(N)), (R))                                      \
    TWIN(Scan##_c, Iscan##_c, (REDUCED(N)), (R))                                                \
    TWIN(Exscan##_c, Iexscan##_c, (REDUCED(N)), (R))                                            \
    TWIN(Reduce_scatter##_c, Ireduce_scatter##_c, (REDUCED(const N *)), (R))                    \
    TWIN(Reduce_scatter_block##_c, Ireduce_scatter_block##_c, (REDUCED(N)), (R))                \
    int MPI_Sendrecv##_c(SENT(N), int to, int sent, GOT(N), int from, int got, Comm c,          \
                         Status *s) {                                                           \
        Request request;                                                                        \
        int error = PMPI_Isend##_c(A, to, sent, c, &request);                                   \
        if (!error) error = MPI_Recv##_c(B, from, got, c, s);                                   \
        return error ? error : MPI_Wait(&request, MPI_STATUS_IGNORE);                           \
    }

FAMILY(, int, int)
#if MPI_VERSION >= 4
FAMILY(_c, MPI_Count, MPI_Aint)
#endif
BY_TWIN(Barrier, Ibarrier, (Comm c), (c), MPI_STATUS_IGNORE)

/* These only agree on a few numbers, but poll: all of their time is waiting. */
#define AGREEMENT(name, parameters, arguments)                       \
    int MPI_##name(Comm c, LIST parameters, Comm *made) {            \
        MPI_Barrier(c);                                              \
        double start = now(CLOCK_THREAD_CPUTIME_ID);                 \
        int error = PMPI_##name(c, LIST arguments, made);            \
        waited += now(CLOCK_THREAD_CPUTIME_ID) - start;              \
        return error;                                                \
    }

BY_TWIN(Comm_dup, Comm_idup, (Comm c, Comm *made), (c, made), MPI_STATUS_IGNORE)
AGREEMENT(Comm_create, (MPI_Group group), (group))
AGREEMENT(Comm_split, (int color, int key), (color, key))
AGREEMENT(Comm_split_type, (int kind, int key, MPI_Info info), (kind, key, info))
AGREEMENT(Dist_graph_create_adjacent,
          (int m, const int *from, const int *v, int n, const int *to, const int *w,
           MPI_Info info, int reorder),
          (m, from, v, n, to, w, info, reorder))
