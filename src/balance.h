/* What the stages of strictbal_balance offer to the rest of the core. */
#ifndef SB_BALANCE_H
#define SB_BALANCE_H

#include "strictbal.h"

/* The `blocks` and report->block_count of strictbal_balance, without the balance. Of the options,
 * `groups` and `interrupted` count. A caller with an sb_matrix uses sb_find_blocks. */
strictbal_status sb_components(const strictbal_matrix *a, int64_t *blocks,
                               const strictbal_options *options, strictbal_report *report);

#endif
