#include "constrain.h"
