// Null pointers and wrong lengths are errors with messages, and both orders of storage agree.

#include <assert.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "conecast.h"

#define OK(call) assert((call) == CONECAST_CODE_OK)
#define NULLED(call) assert((call) == CONECAST_CODE_NULL_POINTER)
#define REFUSED(call, word) \
    assert((call) == CONECAST_CODE_BAD_INPUT && strstr(conecast_last_error(), word))

static void count_line(const char *line, void *lines) {
    assert(*line && !strchr(line, '\n'));
    ++*(int *)lines;
}

int main(void) {
    size_t one = 1, shape[] = {3, 2}, huge[] = {SIZE_MAX, 4};
    double by_rows[] = {1, 0, 0.2, 0.1, 0, 0.3, 2, 0, 0.5, 0, 0, -1}, by_columns[12], beams[2][12];
    for (int at = 0; at < 12; at++) by_columns[at / 2 % 2 * 6 + at / 4 * 2 + at % 2] = by_rows[at];
    ConecastTemplate *compiled;
    ConecastArrays *values, *result;
    ConecastSolver *solver;
    ConecastProgram *program;
    ConecastInfo info;
    const char *text;

    NULLED(conecast_template_new(2, 3, NULL, 1, &compiled));
    assert(!compiled);
    NULLED(conecast_template_new(2, 3, &one, 1, NULL));
    NULLED(conecast_template_load(NULL, &compiled));
    NULLED(conecast_template_save(NULL, "x"));
    NULLED(conecast_arrays_new(false, NULL));
    NULLED(conecast_arrays_set_number(NULL, "power", 1));
    NULLED(conecast_arrays_info(NULL, 0, &info));
    NULLED(conecast_run("solve", NULL, NULL, &result));
    NULLED(conecast_solver_solve(NULL, by_rows, 3, 2, false, NULL, NULL, NULL));
    NULLED(conecast_program_new(NULL, &program));
    NULLED(conecast_program_update(NULL, "b", by_rows, 1));
    NULLED(conecast_program_solve(NULL, false, &result));
    REFUSED(conecast_template_load("missing.cct", &compiled), "missing.cct");
    REFUSED(conecast_template_new(2, 3, shape, 2, &compiled), "antennas");
    conecast_solver_free(NULL);
    OK(conecast_template_new(2, 3, &one, 1, &compiled));

    for (int columns = 0; columns < 2; columns++) {
        const double *channel = columns ? by_columns : by_rows;
        OK(conecast_arrays_new(columns, &values));
        NULLED(conecast_arrays_set(values, "H", NULL, 12, true, shape, 2));
        NULLED(conecast_arrays_set_text(values, "method", NULL));
        REFUSED(conecast_arrays_set(values, "H", channel, 6, true, shape, 2), "H");
        REFUSED(conecast_arrays_set(values, "H", channel, 12, true, huge, 2), "H");
        REFUSED(conecast_solver_new(compiled, values, &solver), "power");
        OK(conecast_arrays_set_number(values, "power", 10));
        OK(conecast_arrays_set_number(values, "noise", 1));
        OK(conecast_arrays_set_number(values, "sinr_db", 3));
        OK(conecast_solver_new(compiled, values, &solver));
        REFUSED(conecast_solver_result(solver, &result), "solve first");
        NULLED(conecast_solver_solve(solver, NULL, 3, 2, false, NULL, NULL, NULL));
        REFUSED(conecast_solver_solve(solver, channel, 2, 3, false, NULL, NULL, NULL), "3×2");
        OK(conecast_solver_solve(solver, channel, 3, 2, false, NULL, NULL, beams[columns]));

        double again[12];
        OK(conecast_arrays_set_number(values, "antennas", 1));
        OK(conecast_arrays_set(values, "H", channel, 12, true, shape, 2));
        REFUSED(conecast_run("slove", values, NULL, &result), "slove");
        int lines = 0;
        NULLED(conecast_arrays_set_log(NULL, count_line, &lines));
        OK(conecast_arrays_set_log(values, count_line, &lines));
        OK(conecast_run("solve", values, compiled, &result));
        assert(lines > 0 && !*conecast_last_warning());
        REFUSED(conecast_arrays_get(result, "V", again, 6), "12 numbers");
        REFUSED(conecast_arrays_text(result, "status", 1, &text), "entry 1");
        OK(conecast_arrays_get(result, "V", again, 12));
        assert(memcmp(again, beams[columns], sizeof again) == 0);
        conecast_arrays_free(result);
        conecast_arrays_free(values);
        conecast_solver_free(solver);
    }
    for (int at = 0; at < 12; at++)
        assert(beams[0][at] == beams[1][at / 2 % 2 * 6 + at / 4 * 2 + at % 2]);
    assert(fabs(beams[0][0]) > 0.1);
    conecast_template_free(compiled);
    return 0;
}
