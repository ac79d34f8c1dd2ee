PYTHON ?= python3
VENV   ?= .venv
BIN    := $(VENV)/bin
INPAINT := $(BIN)/inpaint
# The benchmarks, some tests and the training read their data from the folder INPAINT_DATA.

.PHONY: demo pattern test lint bench reproduce masks dictionary detector filler clean
.DELETE_ON_ERROR:

demo: $(VENV)/.ready ## Clean a real scan, and restore examples/ with masks/, into out/demo/
	$(INPAINT) clean examples/scans/ -o out/demo/scans/ --report out/demo/scans.html
	$(INPAINT) auto examples/ -m masks/ -r examples/ -o out/demo/ -v

# A pattern rule to copy. It redoes a picture only when that picture or its mask has changed.
pattern: $(patsubst examples/%,out/pattern/%,$(wildcard examples/*.png))

out/pattern/%.png: examples/%.png masks/%_mask.png | $(VENV)/.ready
	$(INPAINT) mean $< -m $(word 2,$^) -o $@ --no-csv -q

test: $(VENV)/.ready-test
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.ready-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.ready-bench $(VENV)/.ready-test ## All benchmarks, or some: make bench ONLY="filters batch"
	$(BIN)/python -m benchmarks $(ONLY)

reproduce: $(VENV)/.ready-test ## Rerun the papers' experiments, and redraw docs/papers.md
	$(BIN)/python -m benchmarks.reproduce

# Each example's kind of damage and seed.
MASKS := astronaut:text:0 camera:scratches:1 brick:random:2 gravel:text:3 robot:scratches:4 \
	lighthouse:random:5

masks: $(VENV)/.ready
	for mask in $(MASKS); do set -- $$(echo $$mask | tr : ' '); \
		$(INPAINT) mask $$2 --like examples/$$1.png --seed $$3 -o masks/ || exit; done

# The bundled dictionary learns from public-domain and CC0 pictures that are not among the examples.
TRAINING := coffee.png chelsea.png rocket.jpg coins.png grass.png ihc.png
SKIMAGE_DATA = $(shell $(BIN)/python -c "import skimage.data as d; print(d.__path__[0])")

dictionary: $(VENV)/.ready-test
	$(INPAINT) train $(addprefix $(SKIMAGE_DATA)/,$(TRAINING)) --samples 60000 --iterations 40 \
		-o inpaint_cli/methods/sparse_coding/learned.npz --preview out/atoms.png

# The networks learn from a folder of undamaged photographs: see docs/networks.md. A run that was
# stopped goes on from its checkpoint in out/. TRAIN takes --steps N, --seed N and --start WEIGHTS.
PHOTOS   ?= $(INPAINT_DATA)/training/photos
OUTLINES ?= $(wildcard $(PHOTOS)/../outlines.json.gz)
REELS    ?= $(wildcard $(PHOTOS)/../reels)
SCANS     = $(PHOTOS) $(addprefix --outlines ,$(OUTLINES)) $(addprefix --reels ,$(REELS))

detector filler: export OPENBLAS_NUM_THREADS = 1

detector: $(VENV)/.ready-train
	$(BIN)/python -m training.detector $(SCANS) --work out/$@ $(TRAIN)
	cp out/$@/weights.npz inpaint_cli/detection/detector.npz
	$(BIN)/python -m training.detector.calibrate $(SCANS) --output inpaint_cli/detection/calibration.npz
	$(BIN)/python -m training.detector.validate $(SCANS)

filler: $(VENV)/.ready-train
	$(BIN)/python -m training.filler $(PHOTOS) --work out/$@ $(TRAIN)
	cp out/$@/weights.npz inpaint_cli/methods/learned/filler.npz

clean:
	rm -rf out build dist

$(VENV)/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.ready-%: $(VENV)/.ready
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
