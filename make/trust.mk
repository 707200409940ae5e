# Checks that the core is safe inside another's process; docs/testing.md describes them. They need
# Linux and GCC, and build under build/trust, apart from the in-place extension.

TRUST := build/trust
TRUST_HEADERS := $(CORE_HEADERS) $(wildcard tests/c/*.h)
TRUST_SUPPORT := tests/c/trial.c tests/c/verify.c tests/c/faults.c
WRAPS := -Wl,--wrap=malloc,--wrap=calloc,--wrap=free,--wrap=pthread_create
ASAN := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all \
	-fno-omit-frame-pointer

# The builds of the core. The first asks `interrupted` at every poll; the last is as it ships.
TRUST_FLAGS_asan := -O1 -g1 $(ASAN) -DSB_POLL_INTERVAL=1
TRUST_FLAGS_python := -O1 -g1 $(ASAN) -fPIC
TRUST_FLAGS_tsan := -O1 -g1 -fsanitize=thread
TRUST_FLAGS_plain := -O3 -g1

define trust_build
$(TRUST)/$(1)/%.o: %.c $(TRUST_HEADERS) make/trust.mk
	@mkdir -p $$(@D)
	@$(CC) -std=c11 $(IEEE) -pthread -Isrc $(TRUST_FLAGS_$(1)) \
		$$(if $$(filter tests/%,$$<),-D_GNU_SOURCE $(WARNINGS)) -c $$< -o $$@

$(TRUST)/$(1)/test_%: $(TRUST)/$(1)/tests/c/test_%.o \
		$(patsubst %.c,$(TRUST)/$(1)/%.o,$(CORE_SOURCES) $(TRUST_SUPPORT))
	@$(CC) $(TRUST_FLAGS_$(1)) $(WRAPS) $$^ -Wl,--as-needed -llapack -lblas -lm -pthread -o $$@

.PRECIOUS: $(TRUST)/$(1)/%.o
endef
$(foreach build,asan python tsan plain,$(eval $(call trust_build,$(build))))

.PHONY: trust test-c test-threads test-large test-sanitized test-huge latency

trust: test-sanitized test-c test-large test-threads ## the four checks below, of memory, interrupts and threads

C_TESTS := $(patsubst tests/c/%.c,$(TRUST)/asan/%,\
	$(filter-out %/test_threads.c %/test_sizes.c %/test_latency.c,$(wildcard tests/c/test_*.c)))

test-c: $(C_TESTS)
test-c: ## the C interface under ASan and UBSan, with every allocation and poll failed
	for test in $^; do echo $$test; $$test || exit 1; done
	STRICTBAL_KERNEL=portable $(TRUST)/asan/test_results

test-threads: $(TRUST)/tsan/test_threads ## threads under ThreadSanitizer
	TSAN_OPTIONS=halt_on_error=1 $<

test-large: $(addprefix $(TRUST)/plain/test_,sizes latency)
test-large: ## 1e7 indices, offsets past 2^31, and the time between polls
	$(TRUST)/plain/test_sizes
	$(TRUST)/plain/test_latency

test-huge: $(TRUST)/plain/test_sizes ## a sparse matrix of over 2^31 entries (needs 10 GiB)
	$< huge

latency: $(TRUST)/plain/test_latency ## measure the wait for Ctrl-C on larger inputs
	$< large

# A copy of the package, whose extension is sanitized and has tests/c/faults.c linked in.
SITE := $(TRUST)/site

$(TRUST)/python/_core.o: $(wildcard strictbal/*.p[xy][xdi] strictbal/include/*.h) $(TRUST_HEADERS) \
		make/trust.mk $(VENV)/has-test
	@mkdir -p $(@D)
	$(BIN)/cython strictbal/_core.pyx -o $(@:.o=.c)
	$(CC) $(TRUST_FLAGS_python) -DPy_LIMITED_API=0x030B0000 -Isrc -Istrictbal/include \
		-I"$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')" \
		-c $(@:.o=.c) -o $@

$(TRUST)/python/_core.abi3.so: $(TRUST)/python/_core.o \
		$(patsubst %.c,$(TRUST)/python/%.o,$(CORE_SOURCES) tests/c/faults.c)
	@$(CC) -shared $(TRUST_FLAGS_python) $(WRAPS) $^ -lm -pthread -o $@

# These test copies or builds of their own, in which the sanitizer has nothing to watch.
NOT_SANITIZED := tests/c tests/released $(addprefix tests/project/test_,types.py unbuilt_checkout.py)

# Python is not instrumented, so the runtime is preloaded. It frees little at exit, so leaks are
# counted by faults.c instead. CC is for tests/support/probe.py.
test-sanitized: $(TRUST)/python/_core.abi3.so ## the Python tests under ASan and UBSan
	rm -rf $(SITE) && mkdir -p $(SITE) && cp -R strictbal $(SITE) && rm -f $(SITE)/strictbal/*.so
	cp $< $(SITE)/strictbal && cp src/strictbal*.h $(SITE)/strictbal/include
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:malloc_context_size=0:quarantine_size_mb=32 \
	UBSAN_OPTIONS=print_stacktrace=1 PYTHONMALLOC=malloc OPENBLAS_NUM_THREADS=1 \
	PYTHONSAFEPATH=1 PYTHONPATH="$(CURDIR)/$(SITE)" STRICTBAL_TEST_SANITIZED=1 CC='$(CC) $(ASAN)' \
		$(BIN)/python -m pytest -q --capture=sys $(NOT_SANITIZED:%=--ignore=%) $(PYTEST_OPTIONS)
