/* The certificate: the imbalance of a matrix as it is stored, inside its components. It shares no
 * state with the solvers, and of the groups reads only who belongs to which. */
#ifndef SB_CERTIFY_H
#define SB_CERTIFY_H

#include "base/parallel.h"
#include "matrix/groups.h"

/* The matrix's values are finite. If `produce` is set it writes them, and is not called before
 * all memory has been allocated. */
double sb_measure(sb_run *run, const sb_matrix *matrix, const sb_blocks *blocks,
                  const sb_groups *groups, strictbal_kind kind, sb_task produce, void *context);

#endif
