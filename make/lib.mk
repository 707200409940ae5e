# The C libraries. Only test-lapack needs Python.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
LIB_BUILD ?= build/c
CFLAGS ?= -O3

# ILP64=1 builds libstrictbal_lapack64, with 64-bit integers, in place of libstrictbal_lapack.
# SYMBOL_PREFIX=scipy_ SYMBOL_SUFFIX=64_ suits a LAPACK that calls its routine scipy_dgebal_64_.
ILP64 ?= 0
SYMBOL_PREFIX ?=
SYMBOL_SUFFIX ?=
SHIM := strictbal_lapack$(if $(filter 1,$(ILP64)),64)
SHIM_DEFINES := -DSB_INTEGER_BITS=$(if $(filter 1,$(ILP64)),64,32) \
	-DSB_PREFIX=$(SYMBOL_PREFIX) -DSB_SUFFIX=$(SYMBOL_SUFFIX)
SHIM_SOURCES := $(wildcard lapack/*.c)
SHIM_OBJECTS := $(SHIM_SOURCES:lapack/%.c=$(LIB_BUILD)/$(SHIM)/%.o)

LIB_VERSION := $(shell sed -n 's/^.define STRICTBAL_VERSION_[A-Z]* //p' src/strictbal.h | paste -sd. -)
# The soname's number changes only if programs linked earlier would break.
LIB_ABI := 0
LIB_CFLAGS = -std=c11 -fPIC -fvisibility=hidden -pthread -Isrc $(CPPFLAGS) $(CFLAGS) $(IEEE)
LIB_OBJECTS := $(CORE_SOURCES:src/%.c=$(LIB_BUILD)/objects/%.o)

# A program that calls only dgeev names none of the shim's symbols, and many linkers would drop it.
# The flags that keep it are one word, with its folder inside: CMake and Meson reorder the words
# and drop -L.
ifeq ($(shell uname -s),Darwin)
shared_name = lib$(1).$(LIB_ABI).dylib
linker_name = lib$(1).dylib
shared_flags = -dynamiclib -install_name @rpath/$(call shared_name,$(1))
SHIM_LDFLAGS := -Wl,-exported_symbol,'_$(SYMBOL_PREFIX)?gebal_*' \
	-Wl,-U,_$(SYMBOL_PREFIX)xerbla_$(SYMBOL_SUFFIX)
SHIM_LINK := -l$(SHIM)
else
shared_name = lib$(1).so.$(LIB_ABI)
linker_name = lib$(1).so
shared_flags = -shared -Wl,-soname,$(call shared_name,$(1))
SHIM_LDFLAGS := -Wl,--exclude-libs,ALL
SHIM_LINK := -Wl,--push-state,--no-as-needed,-L$${libdir},-l$(SHIM),--pop-state -l$(SHIM)
endif

.PHONY: lib install test-lapack lint-lapack always

lib: $(foreach name,strictbal $(SHIM), \
	$(LIB_BUILD)/lib$(name).a $(LIB_BUILD)/$(call shared_name,$(name)))
lib: ## build libstrictbal and libstrictbal_lapack in build/c

$(LIB_BUILD)/objects/%.o: src/%.c $(CORE_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(LIB_CFLAGS) -DSTRICTBAL_EXPORT -c $< -o $@

# Rewritten only when the options change, so that the shim is then built again.
$(LIB_BUILD)/$(SHIM).options: always
	@mkdir -p $(@D)
	@echo '$(SHIM_DEFINES)' | cmp -s - $@ || echo '$(SHIM_DEFINES)' > $@

$(LIB_BUILD)/$(SHIM)/%.o: lapack/%.c lapack/fortran.h $(CORE_HEADERS) $(LIB_BUILD)/$(SHIM).options
	@mkdir -p $(@D)
	$(CC) $(LIB_CFLAGS) $(SHIM_DEFINES) -c $< -o $@

$(LIB_BUILD)/lib$(SHIM).a: $(SHIM_OBJECTS)
$(LIB_BUILD)/libstrictbal.a $(LIB_BUILD)/lib$(SHIM).a: $(LIB_OBJECTS)
	rm -f $@
	$(AR) rcs $@ $^

$(LIB_BUILD)/$(call shared_name,strictbal): $(LIB_OBJECTS)
	$(CC) $(call shared_flags,strictbal) $(LDFLAGS) $^ -lm -pthread -o $@
	ln -sf $(@F) $(@D)/$(call linker_name,strictbal)

# The shim holds its own hidden copy of the core, so that it is one file to preload.
$(LIB_BUILD)/$(call shared_name,$(SHIM)): $(SHIM_OBJECTS) $(LIB_BUILD)/libstrictbal.a
	$(CC) $(call shared_flags,$(SHIM)) $(SHIM_LDFLAGS) $(LDFLAGS) $^ -ldl -lm -pthread -o $@
	ln -sf $(@F) $(@D)/$(call linker_name,$(SHIM))

$(LIB_BUILD)/time_gebal.so: benchmarks/time_gebal.c
	@mkdir -p $(@D)
	$(CC) -O2 -shared -fPIC $< -o $@

# The library's name, the flags that link it, its description, and what else a static link needs.
define install_library
	install -m 644 $(LIB_BUILD)/lib$(1).a "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(LIB_BUILD)/$(call shared_name,$(1)) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(call shared_name,$(1)) "$(DESTDIR)$(LIBDIR)/$(call linker_name,$(1))"
	printf '%s\n' 'libdir=$(call for_pkg_config,$(LIBDIR))' \
		'includedir=$(call for_pkg_config,$(INCLUDEDIR))' '' \
		'Name: $(1)' 'Description: $(3)' 'Version: $(LIB_VERSION)' 'Cflags: -I$${includedir}' \
		'Libs: -L$${libdir} $(2)' 'Libs.private: $(strip $(4) -lm -pthread)' \
		> "$(DESTDIR)$(LIBDIR)/pkgconfig/$(1).pc"
endef

absolute = $(if $(filter /%,$(firstword $(1))),,$(CURDIR)/)$(1)
for_pkg_config = $(subst $() ,\ ,$(call absolute,$(1)))
CMAKE_DIR = $(DESTDIR)$(LIBDIR)/cmake/strictbal

install: lib ## install the C libraries, headers, pkg-config files and CMake package under PREFIX
	install -d "$(DESTDIR)$(INCLUDEDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig" "$(CMAKE_DIR)"
	for file in strictbalConfig.cmake strictbalConfigVersion.cmake; do \
		sed -e 's|@LIBDIR@|$(call absolute,$(LIBDIR))|' \
			-e 's|@INCLUDEDIR@|$(call absolute,$(INCLUDEDIR))|' \
			-e 's|@SHARED_NAME@|$(call shared_name,$${name})|' -e 's|@VERSION@|$(LIB_VERSION)|' \
			make/$$file.in > "$(CMAKE_DIR)/$$file" || exit 1; done
	install -m 644 src/strictbal.h src/strictbal_lite.h "$(DESTDIR)$(INCLUDEDIR)"
	$(call install_library,strictbal,-lstrictbal,Balance a matrix by a diagonal similarity)
	$(call install_library,$(SHIM),$(SHIM_LINK),The gebal routines to link ahead of LAPACK,-ldl)

test-lapack: lib $(VENV)/has-demo ## run LAPACK's own test programs on our gebal (needs liblapack-test)
	$(BIN)/python lapack/run_lapack_tests.py $(LIB_BUILD)/$(call shared_name,strictbal_lapack)

lint: lint-lapack
lint-lapack:
	for source in $(SHIM_SOURCES); do \
		$(CC) -std=c11 -O2 -Isrc $(WARNINGS) $(SHIM_DEFINES) -c $$source -o /dev/null || exit 1; done
