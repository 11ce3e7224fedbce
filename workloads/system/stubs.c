/* The C code of the programs in this folder. */

#include <stdio.h>

#include <caml/mlvalues.h>

value add(value left, value right) { return Val_long(Long_val(left) + Long_val(right)); }

/* Adds a line to the file `effects`, and gives how many times it has been called. */
value note(value number) {
  static long calls = 0;
  FILE *file = fopen("effects", "a");
  if (file != NULL) {
    fprintf(file, "%ld\n", Long_val(number));
    fclose(file);
  }
  return Val_long(++calls);
}
