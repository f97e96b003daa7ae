#include "ops/interrupt.h"

#include <Python.h>

#include <cfenv>

#ifdef __APPLE__
#include <pthread.h>
#else
#include <sys/syscall.h>
#include <unistd.h>
#endif

namespace mipgpu::ops {
namespace {

// Python handles signals only there. Other threads have no reason to wait for the GIL.
bool on_main_thread() {
#ifdef __APPLE__
  return pthread_main_np();
#else
  return syscall(SYS_gettid) == getpid();
#endif
}

int raise_later(void* exception) {
  auto* value = static_cast<PyObject*>(exception);
  PyErr_SetObject(reinterpret_cast<PyObject*>(Py_TYPE(value)), value);
  Py_DECREF(value);
  return -1;
}

}  // namespace

bool python_interrupted() {
  if (!on_main_thread() || !Py_IsInitialized()) return false;
  // The caller may be rounding down, which a handler must not inherit.
  std::fenv_t environment;
  std::fegetenv(&environment);
  std::fesetenv(FE_DFL_ENV);
  const PyGILState_STATE gil = PyGILState_Ensure();
  const bool raised = PyErr_CheckSignals() != 0;
  if (raised) {
    // The dispatcher would turn a C++ exception into a RuntimeError, so this one goes around it.
    PyObject *type, *value, *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    PyErr_NormalizeException(&type, &value, &traceback);
    Py_XDECREF(type);
    Py_XDECREF(traceback);
    Py_AddPendingCall(raise_later, value);
  }
  PyGILState_Release(gil);
  std::fesetenv(&environment);
  return raised;
}

}  // namespace mipgpu::ops
