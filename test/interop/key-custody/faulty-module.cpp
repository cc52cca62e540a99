// SoftHSM with faults. A file in $FAULTS names one, which lasts as long as the file or, if it is `due`, once.
// Each login adds a byte to $FAULTS/logins.
#include <cstdlib>
#include <dlfcn.h>
#include <fstream>
#include <string>
#include <unistd.h>

#define CK_PTR *
#define CK_DECLARE_FUNCTION(type, name) type name
#define CK_DECLARE_FUNCTION_POINTER(type, name) type(*name)
#define CK_CALLBACK_FUNCTION(type, name) type(*name)
#include "pkcs11/pkcs11.h"

static CK_FUNCTION_LIST_PTR real;
static CK_FUNCTION_LIST faulty;

static std::string path(const char *name) { return std::string(getenv("FAULTS")) + "/" + name; }
static bool lasts(const char *fault) { return access(path(fault).c_str(), F_OK) == 0; }
static bool due(const char *fault) { return unlink(path(fault).c_str()) == 0; }

static CK_RV logIn(CK_SESSION_HANDLE session, CK_USER_TYPE user, CK_UTF8CHAR_PTR pin, CK_ULONG length) {
  std::ofstream(path("logins"), std::ios::app) << '.';
  CK_RV result = real->C_Login(session, user, pin, length);
  return result == CKR_PIN_INCORRECT && lasts("vague") ? CKR_FUNCTION_FAILED : result;
}

static CK_RV signInit(CK_SESSION_HANDLE session, CK_MECHANISM_PTR mechanism, CK_OBJECT_HANDLE key) {
  if (due("logout")) real->C_Logout(session);
  if (due("close")) real->C_CloseSession(session);
  if (due("crash")) _exit(1);
  if (due("leftover")) real->C_SignInit(session, mechanism, key);
  if (lasts("hang")) sleep(60);
  return real->C_SignInit(session, mechanism, key);
}

static CK_RV sign(CK_SESSION_HANDLE session, CK_BYTE_PTR digest, CK_ULONG length, CK_BYTE_PTR out, CK_ULONG_PTR size) {
  if (lasts("lie")) digest[0] ^= 1;
  return real->C_Sign(session, digest, length, out, size);
}

static CK_RV find(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE_PTR found, CK_ULONG most, CK_ULONG_PTR count) {
  static bool isStale = false;
  isStale |= due("stale");
  CK_RV result = real->C_FindObjects(session, found, most, count);
  if (isStale) *count = 0;
  return result;
}

static CK_RV tokenInfo(CK_SLOT_ID slot, CK_TOKEN_INFO_PTR info) {
  CK_RV result = real->C_GetTokenInfo(slot, info);
  if (lasts("final-try")) info->flags |= CKF_USER_PIN_FINAL_TRY;
  if (lasts("locked")) info->flags |= CKF_USER_PIN_LOCKED;
  return result;
}

static CK_RV attributes(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE key, CK_ATTRIBUTE_PTR wanted, CK_ULONG count) {
  CK_RV result = real->C_GetAttributeValue(session, key, wanted, count);
  if (wanted->type == CKA_EXTRACTABLE && wanted->pValue && lasts("extractable")) *(CK_BBOOL *)wanted->pValue = CK_TRUE;
  return result;
}

CK_RV C_GetFunctionList(CK_FUNCTION_LIST_PTR_PTR list) {
  ((CK_C_GetFunctionList)dlsym(dlopen(SOFTHSM, RTLD_NOW), "C_GetFunctionList"))(&real);
  faulty = *real;
  faulty.C_Login = logIn;
  faulty.C_SignInit = signInit;
  faulty.C_Sign = sign;
  faulty.C_GetTokenInfo = tokenInfo;
  faulty.C_GetAttributeValue = attributes;
  faulty.C_FindObjects = find;
  *list = &faulty;
  return CKR_OK;
}
