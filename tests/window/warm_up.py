"""What `warm` loads before it forks. It must leave no thread running."""

import stream.viewer.qt.window  # noqa: F401
from filters import Chain
from filters.engine.cores import release_threads

Chain.parse("notch,denoise,clahe,negative").warm_up()
release_threads()
