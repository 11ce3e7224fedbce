(* Big arrays as the bytes that they are in memory, for files, sockets and C. Here are also the C functions with which
   libraries use one as a buffer. Those are pure and hot, so they are not left to the helper. *)

open Bigarray

let width = kind_size_in_bytes
let create = Genarray.create
let size = Genarray.size_in_bytes

let _little count number =
  let bytes = Bytes.create count in
  Bytes._set_number count false bytes 0 number;
  _bytes_sub bytes 0 count

let rec _bytes_of kind element =
  match kind with
  | Float32 -> _little 4 (Internal_wide._float_bits element 32)
  | Float64 -> _little 8 (Internal_wide._float_bits element 64)
  | Complex32 -> _bytes_of Float32 element.Complex.re ^ _bytes_of Float32 element.Complex.im
  | Complex64 -> _bytes_of Float64 element.Complex.re ^ _bytes_of Float64 element.Complex.im
  | _ -> _little (width kind) (_convert 0L element)

let rec _element_at kind text start =
  let complex part =
    { Complex.re = _element_at part text start; im = _element_at part text (start + width part) }
  in
  match kind with
  | Float32 -> Internal_wide._float_of_bits (String.get_int32_le text start)
  | Float64 -> Internal_wide._float_of_bits (String.get_int64_le text start)
  | Complex32 -> complex Float32
  | Complex64 -> complex Float64
  | Int32 -> String.get_int32_le text start
  | Int64 | Int | Nativeint -> _convert (_zero kind) (String.get_int64_le text start)
  | Int8_signed | Int8_unsigned -> _narrowed kind (String.get_uint8 text start)
  | _ -> _narrowed kind (String.get_uint16_le text start)

(* Some bytes of a buffer, which is a big array, a string or a [bytes]. They need not be whole elements. *)
let slice buffer start count =
  if _kind buffer = 3 then _sub buffer start count
  else if _kind buffer = 9 then _bytes_sub buffer start count
  else if buffer.kind' = Char then _bytes_sub buffer.elements' (buffer.start' + start) count
  else
    let each = width buffer.kind' in
    let first = start / each and last = (start + count + each - 1) / each in
    let element index = _bytes_of buffer.kind' buffer.elements'.(buffer.start' + index) in
    let rec gather index pieces =
      if index = last then pieces else gather (index + 1) (element index :: pieces)
    in
    _sub (_join (gather first [])) (start mod each) count

let store text buffer start =
  if _kind buffer = 9 then _store text buffer start
  else if buffer.kind' = Char then _store text buffer.elements' (buffer.start' + start)
  else
    let each = width buffer.kind' and finish = start + _length text in
    let before = start mod each and after = (each - (finish mod each)) mod each in
    let whole = slice buffer (start - before) before ^ text ^ slice buffer finish after in
    for index = 0 to (_length whole / each) - 1 do
      buffer.elements'.(buffer.start' + (start / each) + index) <-
        _element_at buffer.kind' whole (index * each)
    done

(* A long copy goes in pieces, so that it needs no large string. *)
let rec blit source from target start count =
  let piece = 65536 in
  if count <= piece then store (slice source from count) target start
  else if _kind source <> 3 && _kind target <> 9 && _kind source <> 9
          && source.start' + from < target.start' + start
  then (blit source (from + piece) target (start + piece) (count - piece);
        blit source from target start piece)
  else (blit source from target start piece;
        blit source (from + piece) target (start + piece) (count - piece))

let compare_parts left from right start count =
  compare (slice left from count) (slice right start count)

(* The value is a character or its code. *)
let fill buffer start count value =
  let byte = if _kind value = 0 then _char value else value in
  if buffer.kind' = Char then _fill buffer.elements' (buffer.start' + start) count byte
  else store (_repeat count byte) buffer start

let find buffer start byte count =
  let rec from index =
    if index >= start + count then -1 else if _get1 buffer index = byte then index
    else from (index + 1)
  in
  from start

(* The system's allocator starts an array at a multiple of 16, and promises no more. *)
let is_aligned buffer start alignment =
  (16 + (buffer.start' * width buffer.kind') + start) mod alignment = 0

let _checked buffer start count =
  if not (_in_range start count (size buffer)) then invalid_arg "index out of bounds"
let _number count read buffer start = _checked buffer start count; read (slice buffer start count) 0
let get16 buffer start = _number 2 String.get_uint16_le buffer start
let get32 buffer start = _number 4 String.get_int32_le buffer start
let get64 buffer start = _number 8 String.get_int64_le buffer start
let _set_number count buffer start number =
  _checked buffer start count; store (_little count number) buffer start
let set16 buffer start number = _set_number 2 buffer start number
let set32 buffer start number = _set_number 4 buffer start number
let set64 buffer start number = _set_number 8 buffer start number
