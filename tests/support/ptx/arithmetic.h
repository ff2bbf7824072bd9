// The instructions that take more than an operator of C++.

static f32 flushed(f32 x) { return std::fabs(x) < 0x1p-126F ? std::copysign(0.0F, x) : x; }

// A NaN loses, and -0 is less than +0.
#define FLOAT_FUNCTIONS(T)                                                                        \
  static T float_fma(T a, T b, T c) { return std::fma(a, b, c); }                                 \
  static T float_sqrt(T a) { return std::sqrt(a); }                                               \
  static T float_rcp(T a) { return 1 / a; }                                                       \
  static T float_neg(T a) { return -a; }                                                          \
  static T float_abs(T a) { return std::fabs(a); }                                                \
  static T float_copysign(T sign, T a) { return std::copysign(a, sign); }                         \
  static T float_min(T a, T b) { return a < b || b != b || (a == b && std::signbit(a)) ? a : b; } \
  static T float_max(T a, T b) { return a > b || b != b || (a == b && std::signbit(b)) ? a : b; }
FLOAT_FUNCTIONS(f32)
FLOAT_FUNCTIONS(f64)

static u64 saturated(f64 x, int width, int is_signed, int line) {
  const s128 top = (s128)1 << (width - is_signed);
  const s128 bottom = is_signed ? -top : 0;
  if (x != x) fail(line, "NaN converted to an integer, on which hosts and GPUs differ", 0);
  return x >= (f64)top ? top - 1 : x <= (f64)bottom ? bottom : (s128)x;
}

static u64 bfe(u64 a, u32 from, u32 length, u32 width, int is_signed) {
  const u32 last = (from + length > width ? width : from + length) - 1;
  const u64 sign = is_signed && length > 0 && (a >> last & 1);
  u64 field = 0;
  for (u32 n = 0; n < width; ++n) {
    field |= (n < length && from + n < width ? a >> (from + n) & 1 : sign) << n;
  }
  return field;
}

static u64 bfi(u64 field, u64 b, u32 from, u32 length, u32 width) {
  for (u32 n = 0; n < length && from + n < width; ++n) {
    b ^= ((b >> (from + n) ^ field >> n) & 1) << (from + n);
  }
  return b;
}

static u32 prmt(u32 a, u32 b, u32 choice) {
  u32 result = 0;
  for (int n = 0; n < 4; ++n, choice >>= 4) {
    const s8 byte = ((u64)b << 32 | a) >> 8 * (choice & 7);
    result |= (u32)(u8)(choice & 8 ? byte >> 7 : byte) << 8 * n;
  }
  return result;
}
