// The released C interface, commit 8d1ab95. A changed prototype or constant does not compile, and a
// lost symbol does not link.

#include <assert.h>

#include "conecast.h"

ConecastCode conecast_arrays_new(bool column_major, ConecastArrays **out);
ConecastCode conecast_arrays_set(ConecastArrays *arrays, const char *name, const double *values,
    size_t len, bool is_complex, const size_t *shape, size_t axes);
ConecastCode conecast_arrays_set_number(ConecastArrays *arrays, const char *name, double value);
ConecastCode conecast_arrays_set_text(ConecastArrays *arrays, const char *name, const char *value);
ConecastCode conecast_arrays_get(const ConecastArrays *arrays, const char *name, double *values,
    size_t len);
ConecastCode conecast_arrays_text(const ConecastArrays *arrays, const char *name, size_t entry,
    const char **out);
size_t conecast_arrays_count(const ConecastArrays *arrays);
ConecastCode conecast_arrays_info(const ConecastArrays *arrays, size_t index, ConecastInfo *out);
void conecast_arrays_free(ConecastArrays *arrays);
const char *conecast_last_error(void);
ConecastCode conecast_run(const char *command, const ConecastArrays *data, const ConecastTemplate
    *compiled, ConecastArrays **out);
ConecastCode conecast_solver_new(const ConecastTemplate *compiled, const ConecastArrays *values,
    ConecastSolver **out);
ConecastCode conecast_solver_update(ConecastSolver *solver, const ConecastArrays *values);
ConecastCode conecast_solver_solve(ConecastSolver *solver, const double *channel, size_t antennas,
    size_t users, bool track, ConecastStatus *status, double *power, double *beams);
ConecastCode conecast_solver_result(const ConecastSolver *solver, ConecastArrays **out);
void conecast_solver_free(ConecastSolver *solver);
ConecastCode conecast_program_new(const ConecastArrays *data, ConecastProgram **out);
ConecastCode conecast_program_update(ConecastProgram *program, const char *name, const double
    *values, size_t len);
ConecastCode conecast_program_solve(ConecastProgram *program, bool warm, ConecastArrays **out);
void conecast_program_free(ConecastProgram *program);
ConecastCode conecast_template_new(size_t users, size_t raus, const size_t *antennas, size_t len,
    ConecastTemplate **out);
ConecastCode conecast_template_load(const char *path, ConecastTemplate **out);
ConecastCode conecast_template_save(const ConecastTemplate *compiled, const char *path);
void conecast_template_free(ConecastTemplate *compiled);

typedef void (*Symbol)(void);

static volatile Symbol symbols[] = {
    (Symbol)conecast_arrays_new,
    (Symbol)conecast_arrays_set,
    (Symbol)conecast_arrays_set_number,
    (Symbol)conecast_arrays_set_text,
    (Symbol)conecast_arrays_get,
    (Symbol)conecast_arrays_text,
    (Symbol)conecast_arrays_count,
    (Symbol)conecast_arrays_info,
    (Symbol)conecast_arrays_free,
    (Symbol)conecast_last_error,
    (Symbol)conecast_run,
    (Symbol)conecast_solver_new,
    (Symbol)conecast_solver_update,
    (Symbol)conecast_solver_solve,
    (Symbol)conecast_solver_result,
    (Symbol)conecast_solver_free,
    (Symbol)conecast_program_new,
    (Symbol)conecast_program_update,
    (Symbol)conecast_program_solve,
    (Symbol)conecast_program_free,
    (Symbol)conecast_template_new,
    (Symbol)conecast_template_load,
    (Symbol)conecast_template_save,
    (Symbol)conecast_template_free,
};

typedef struct {
    const char *name;
    ConecastKind kind;
    size_t axes;
    const size_t *shape;
    size_t entries;
} ReleasedInfo;

int main(void) {
    assert(CONECAST_CODE_OK == 0);
    assert(CONECAST_CODE_NULL_POINTER == 1);
    assert(CONECAST_CODE_BAD_INPUT == 2);
    assert(CONECAST_CODE_INTERNAL == 3);
    assert(CONECAST_KIND_REAL == 0);
    assert(CONECAST_KIND_COMPLEX == 1);
    assert(CONECAST_KIND_TEXT == 2);
    assert(CONECAST_STATUS_SOLVED == 0);
    assert(CONECAST_STATUS_INFEASIBLE == 1);
    assert(CONECAST_STATUS_UNDECIDED == 3);

    assert(sizeof(ConecastInfo) == sizeof(ReleasedInfo));
    assert(offsetof(ConecastInfo, name) == offsetof(ReleasedInfo, name));
    assert(offsetof(ConecastInfo, kind) == offsetof(ReleasedInfo, kind));
    assert(offsetof(ConecastInfo, axes) == offsetof(ReleasedInfo, axes));
    assert(offsetof(ConecastInfo, shape) == offsetof(ReleasedInfo, shape));
    assert(offsetof(ConecastInfo, entries) == offsetof(ReleasedInfo, entries));

    for (size_t at = 0; at < sizeof symbols / sizeof *symbols; at++) assert(symbols[at]);
    return 0;
}
