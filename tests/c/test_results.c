/* Every routine of the public header, over every method, form and option. */
#include "balance.h"
#include "verify.h"

#include <math.h>
#include <string.h>

static void verify_outcome(const trial *t) {
    const strictbal_options *options = &t->recipe.options;
    const strictbal_outcome outcome = t->report.outcome;
    CHECK(outcome == STRICTBAL_CONVERGED ||
          (outcome == STRICTBAL_OUT_OF_STEPS && options->max_steps >= 0) ||
          (outcome == STRICTBAL_CAPPED && options->max_condition > 0) ||
          (outcome == STRICTBAL_OUT_OF_RANGE && (t->recipe.family == WILD || options->decouple)) ||
          (outcome == STRICTBAL_OUT_OF_DIGITS && t->recipe.family == WILD));
}

static void balance_returns_a_similar_matrix_with_a_true_certificate(void) {
    for (int number = 0; number < 2 * RECIPES; number++) {
        trial t = trial_new(numbered_recipe(number, BALANCE));
        CHECK(trial_run(&t) == STRICTBAL_OK);
        verify_blocks(&t);
        verify_balance(&t);
        verify_outcome(&t);
        trial_free(&t);
    }
}

static void the_factors_do_not_depend_on_which_outputs_are_asked_for(void) {
    for (int number = 0; number < RECIPES; number += 7) {
        recipe r = numbered_recipe(number, BALANCE);
        r.start_in_place = false;
        trial whole = trial_new(r), part = trial_new(r);
        CHECK(trial_run(&whole) == STRICTBAL_OK);
        CHECK(!strictbal_balance(&part.a, NULL, part.scale, NULL, &part.recipe.options,
                                 &part.report));
        CHECK(memcmp(part.scale, whole.scale, (size_t)r.n * sizeof *part.scale) == 0);
        CHECK(r.n == 0 || (part.report.imbalance == -1 && part.report.outcome));
        CHECK(!strictbal_balance(&part.a, part.b, NULL, NULL, &part.recipe.options, NULL));
        CHECK(digest_of_entries(&part, part.b) == digest_of_entries(&whole, whole.b));
        trial_free(&whole);
        trial_free(&part);
    }
}

static void neither_padding_nor_overwriting_nor_index_width_changes_the_result(void) {
    for (int number = 0; number < 3 * RECIPES; number += 7) {
        const routine routines[] = {BALANCE, GEBAL, GEBAL_STRICT};
        recipe r = numbered_recipe(number, routines[number / RECIPES]);
        const uint64_t expected = result_of(r);
        r.in_place = !r.in_place;
        r.start_in_place = !r.start_in_place;
        r.padding = r.padding ? 0 : 3;
        r.index_bits = r.index_bits ? 96 - r.index_bits : 0;
        CHECK(result_of(r) == expected);
    }
}

static void imbalance_follows_its_definition(void) {
    for (int number = 0; number < RECIPES; number++) {
        const bool weak = number % 2;
        trial t = trial_new(numbered_recipe(number, weak ? WEAK_IMBALANCE : IMBALANCE));
        CHECK(!sb_components(&t.a, t.blocks, &t.recipe.options, NULL));
        CHECK(trial_run(&t) == STRICTBAL_OK);
        verify_blocks(&t);
        CHECK(is_close(t.report.imbalance, imbalance_of(&t, t.a.values, (strictbal_kind)weak)));
        trial_free(&t);
    }
}

static void gebal_returns_the_matrix_that_its_transform_describes(void) {
    for (int number = 0; number < 2 * RECIPES; number++) {
        trial t = trial_new(numbered_recipe(number, number < RECIPES ? GEBAL : GEBAL_STRICT));
        CHECK(trial_run(&t) == STRICTBAL_OK);
        verify_gebal(&t);
        trial_free(&t);
    }
}

/* gebak turns B into T B, and then the transpose of that into the transpose of T B T^-1. */
static void gebak_on_both_sides_turns_b_back_into_a(void) {
    for (int number = 0; number < RECIPES; number++) {
        const recipe r = numbered_recipe(number, GEBAL);
        if (r.index_bits || r.family == WILD)
            continue;
        trial t = trial_new(r);
        const uint64_t input = digest_of_entries(&t, t.a.values);
        CHECK(trial_run(&t) == STRICTBAL_OK);
        strictbal_vectors v = {r.type, r.order, r.n, t.a.ld, t.b};
        CHECK(strictbal_gebak(r.job, 'R', &t.transform, &v, NULL) == STRICTBAL_OK);
        v.order = (strictbal_order)!r.order;
        CHECK(strictbal_gebak(r.job, 'l', &t.transform, &v, NULL) == STRICTBAL_OK);
        CHECK(digest_of_entries(&t, t.b) == input);
        trial_free(&t);
    }
}

typedef struct {
    int calls, stop_at;
    int64_t steps;
} listener;

static int listen(const strictbal_progress *progress, void *context) {
    listener *heard = context;
    CHECK(progress->method > STRICTBAL_AUTO && progress->method <= STRICTBAL_EXACT);
    CHECK(progress->steps >= heard->steps && progress->imbalance >= 0);
    heard->steps = progress->steps;
    return ++heard->calls == heard->stop_at;
}

static void a_callback_stops_every_method_with_a_true_certificate(void) {
    int stopped[STRICTBAL_EXACT + 1] = {0};
    for (int number = 0; number < RECIPES; number += 2) {
        listener heard = {.stop_at = 1 + number % 7 / 4};
        recipe r = numbered_recipe(number, BALANCE);
        r.options.callback = listen;
        r.options.context = &heard;
        trial t = trial_new(r);
        CHECK(trial_run(&t) == STRICTBAL_OK);
        CHECK(heard.calls <= heard.stop_at);
        CHECK(heard.calls == heard.stop_at || t.report.outcome != STRICTBAL_STOPPED);
        verify_balance(&t);
        stopped[r.options.method] += t.report.outcome == STRICTBAL_STOPPED;
        trial_free(&t);
    }
    for (int method = 0; method < COUNT(stopped); method++)
        CHECK(stopped[method] > 0);
}

static void an_eps_under_rounding_error_ends_out_of_digits(void) {
    for (int method = STRICTBAL_AUTO; method < STRICTBAL_EXACT; method++) {
        recipe r = plain_recipe(SCATTERED, 12, 32);
        r.options.method = (strictbal_method)method;
        r.options.eps = 1e-30;
        trial t = trial_new(r);
        CHECK(trial_run(&t) == STRICTBAL_OK && t.report.outcome == STRICTBAL_OUT_OF_DIGITS);
        verify_balance(&t);
        trial_free(&t);
    }
}

int main(void) {
    RUN(balance_returns_a_similar_matrix_with_a_true_certificate);
    RUN(the_factors_do_not_depend_on_which_outputs_are_asked_for);
    RUN(neither_padding_nor_overwriting_nor_index_width_changes_the_result);
    RUN(imbalance_follows_its_definition);
    RUN(gebal_returns_the_matrix_that_its_transform_describes);
    RUN(gebak_on_both_sides_turns_b_back_into_a);
    RUN(a_callback_stops_every_method_with_a_true_certificate);
    RUN(an_eps_under_rounding_error_ends_out_of_digits);
}
