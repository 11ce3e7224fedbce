(* Values to and from bytes, in OCaml's own format, so that either can read what the other wrote.
   The bytes carry no types, so what is read is made of plain blocks, which the machine takes as a cast. *)

type extern_flags = No_sharing | Closures | Compat_32

external _big : char -> 'a -> 'b -> 'c = "big"

(* The machine does the commonest values at once, and leaves the others to the code here. *)
external _write_at_once : 'a -> bool -> string option = "marshal"
external _read_at_once : string -> 'a option = "unmarshal"

let _magic = 0x8495A6BE
let header_size = 20

(* The codes that start an item. The first three are ranges, with a small size or value added. *)
let _small_block = 0x80
let _small_int = 0x40
let _small_string = 0x20
let _int8 = 0x00
let _shared8 = 0x04
let _floats32 = 0x07
let _block32 = 0x08
let _string8 = 0x09
let _string32 = 0x0A
let _float = 0x0C
let _floats8 = 0x0E
let _block64 = 0x13
let _custom_sized = 0x18
let _custom_fixed = 0x19

(* These are what [kind_of] gives. *)
let _is_text value = _kind value = 3
let _int32 = 10
let _int64 = 11
let _nativeint = 12

let _add_number buffer size n =
  for byte = size - 1 downto 0 do Buffer.add_uint8 buffer (n asr (8 * byte)) done
let _add_coded buffer code size n = Buffer.add_uint8 buffer code; _add_number buffer size n
let _fits bits n = n >= -(1 lsl bits) && n < 1 lsl bits

let _add_int flags buffer n =
  if (not (_fits 30 n)) && List.mem Compat_32 flags then
    failwith "output_value: integer cannot be read back on 32-bit platform"
  else if n >= 0 && n < 0x40 then Buffer.add_uint8 buffer (_small_int + n)
  else if _fits 7 n then _add_coded buffer _int8 1 n
  else if _fits 15 n then _add_coded buffer (_int8 + 1) 2 n
  else if _fits 30 n then _add_coded buffer (_int8 + 2) 4 n
  else _add_coded buffer (_int8 + 3) 8 n

let _add_shared buffer distance =
  if distance < 0x100 then _add_coded buffer _shared8 1 distance
  else if distance < 0x10000 then _add_coded buffer (_shared8 + 1) 2 distance
  else _add_coded buffer (_shared8 + 2) 4 distance

let _add_block_header buffer tag size =
  if tag < 16 && size < 8 then Buffer.add_uint8 buffer (_small_block + tag + (size lsl 4))
  else if size < 1 lsl 22 then _add_coded buffer _block32 4 ((size lsl 10) lor tag)
  else _add_coded buffer _block64 8 ((size lsl 10) lor tag)

let _add_text buffer text =
  let size = _length text in
  if size < 0x20 then Buffer.add_uint8 buffer (_small_string + size)
  else if size < 0x100 then _add_coded buffer _string8 1 size
  else _add_coded buffer _string32 4 size;
  Buffer.add_string buffer text

let _add_float buffer x = Buffer.add_int64_le buffer (Int64.bits_of_float x)

let _big_kinds =
  Bigarray.
    [| Float32; Float64; Int8_signed; Int8_unsigned; Int16_signed; Int16_unsigned; Int32; Int64;
       Int; Nativeint; Complex32; Complex64; Char |]

let _long_dimension = 0xffff

let _add_big_array buffer (array : _ Bigarray.view) =
  let open Bigarray in
  let axes = Array.length array.dimensions' in
  let elements = Array.sub array.elements' array.start' (_product array.dimensions') in
  let add_single x = Buffer.add_int32_be buffer (Stdlib.Int32.bits_of_float x) in
  let add_double x = Buffer.add_int64_be buffer (Stdlib.Int64.bits_of_float x) in
  let is_short n = _convert n (_convert 0 n) = n && _fits 30 (_convert 0 n) in
  let has_words = array.kind' = Int || array.kind' = Nativeint in
  let are_short = has_words && Array.for_all is_short elements in
  let add element =
    match array.kind' with
    | Float32 -> add_single element
    | Float64 -> add_double element
    | Complex32 -> add_single element.Complex.re; add_single element.Complex.im
    | Complex64 -> add_double element.Complex.re; add_double element.Complex.im
    | Char -> Buffer.add_char buffer element
    | Int | Nativeint | Int64 when not are_short -> Buffer.add_int64_be buffer (_convert 0L element)
    | kind -> _add_number buffer (min 4 (kind_size_in_bytes kind)) (_convert 0 element)
  in
  _add_number buffer 4 ((4 + axes) * 4);
  _add_number buffer 8 ((4 + axes) * 8);
  _add_number buffer 4 axes;
  _add_number buffer 4 (Printexc._rank array.kind' + (256 * Printexc._rank array.layout'));
  Array.iter
    (fun size ->
       _add_number buffer 2 (min size _long_dimension);
       if size >= _long_dimension then _add_number buffer 8 size)
    array.dimensions';
  if has_words then Buffer.add_uint8 buffer (if are_short then 0 else 1);
  Array.iter add elements;
  ((4 + axes) * 4, (4 + axes) * 8)

(* Gives how many bytes it takes in memory, on machines of 32 and of 64 bits. *)
let _add_custom buffer value =
  let start code name = Buffer.add_uint8 buffer code; Buffer.add_string buffer (name ^ "\000") in
  if _kind value = _int32 then (start _custom_fixed "_i"; Buffer.add_int32_be buffer value; (4, 4))
  else if _kind value = _int64 then
    (start _custom_fixed "_j"; Buffer.add_int64_be buffer value; (8, 8))
  else if _kind value = _nativeint then (
    start _custom_fixed "_n";
    if _convert 0n (_convert 0l value) = value then _add_coded buffer 1 4 (_convert 0 value)
    else (Buffer.add_uint8 buffer 2; Buffer.add_int64_be buffer (_convert 0L value));
    (4, 8))
  else if Printexc._count value = 1 then invalid_arg "output_value: abstract value (Custom)"
  else if Printexc._count value > 1 then
    (start _custom_sized "_bigarr02"; _add_big_array buffer value)
  else
    let is_negative = _big 'f' value 0 < 0. and size = (_big 'b' value 0 + 63) / 64 * 8 in
    let magnitude = if is_negative then _big '-' 0 value else value in
    start _custom_sized "_z";
    _add_number buffer 4 (size + 4);
    _add_number buffer 8 (size + 8);
    _add_coded buffer (if is_negative then 1 else 0) 4 size;
    for byte = 0 to size - 1 do
      Buffer.add_uint8 buffer (_big '&' (_big '>' magnitude (8 * byte)) 255)
    done;
    (size + 4, size + 8)

(* An exception's constructor has the tag of an object, whose fields cekr does not show. *)
let _is_exception value tag = tag = Obj.object_tag && Obj.size value > 0

let _encode value flags =
  let buffer = Buffer.create 0 and shares = not (List.mem No_sharing flags) in
  let numbers = Hashtbl.create 16 and words32 = ref 0 and words64 = ref 0 in
  let count value size32 size64 =
    if shares then Hashtbl.add numbers (Obj._address value) (Hashtbl.length numbers);
    words32 := !words32 + 1 + size32;
    words64 := !words64 + 1 + size64
  in
  (* [pending] has each block whose fields are being written, with the next of them. *)
  let rec write value pending =
    let value = Obj.repr value in
    let tag = Obj.tag value in
    match if tag = Obj.int_tag then None else Hashtbl.find_opt numbers (Obj._address value) with
    | Some number -> _add_shared buffer (Hashtbl.length numbers - number); go_on pending
    | None when tag = Obj.forward_tag -> write (Obj.field value 0) pending
    | None when tag <= Obj.last_non_constant_constructor_tag || _is_exception value tag ->
      _add_block_header buffer tag (Obj.size value);
      if Obj.size value > 0 then count value (Obj.size value) (Obj.size value);
      go_on ((value, 0) :: pending)
    | None -> write_flat value tag; go_on pending
  and write_flat value tag =
    if tag = Obj.int_tag then _add_int flags buffer (Obj.magic value + 0)
    else if tag = Obj.string_tag then (
      _add_text buffer (if _is_text value then value else Bytes.to_string value);
      count value ((_length value + 4) / 4) ((_length value + 8) / 8))
    else if tag = Obj.double_tag then
      (Buffer.add_uint8 buffer _float; _add_float buffer value; count value 2 1)
    else if tag = Obj.double_array_tag then (
      let size = Obj.size value in
      if size < 0x100 then _add_coded buffer _floats8 1 size
      else _add_coded buffer _floats32 4 size;
      for i = 0 to size - 1 do _add_float buffer (Obj.field value i) done;
      count value (2 * size) size)
    else if tag = Obj.custom_tag then
      let bytes32, bytes64 = _add_custom buffer value in
      count value (1 + ((bytes32 + 3) / 4)) (1 + ((bytes64 + 7) / 8))
    else if tag = Internal_ephemerons.tag then
      invalid_arg "output_value: abstract value (Abstract)"
    else if List.mem Closures flags then _lacking "marshalling a function"
    else invalid_arg "output_value: functional value"
  and go_on = function
    | [] -> ()
    | (block, index) :: rest when index = Obj.size block -> go_on rest
    | (block, index) :: rest ->
      write (Obj.field block index)
        (if index + 1 = Obj.size block then rest else (block, index + 1) :: rest)
  in
  write value [];
  let header = Buffer.create 0 in
  List.iter (_add_number header 4)
    [ _magic; Buffer.length buffer; Hashtbl.length numbers; !words32; !words64 ];
  Buffer.contents header ^ Buffer.contents buffer

let to_string value flags =
  let shares = not (List.mem No_sharing flags) in
  match if List.mem Compat_32 flags then None else _write_at_once value shares with
  | Some text -> text
  | None -> _encode value flags

let to_bytes value flags = Bytes.of_string (to_string value flags)
let to_channel channel value flags = output_string channel (to_string value flags)

let to_buffer bytes start room value flags =
  if not (_in_range start room (_length bytes)) then
    invalid_arg "Marshal.to_buffer: substring out of bounds";
  let text = to_string value flags in
  if _length text > room then failwith "Marshal.to_buffer: buffer overflow";
  _store text bytes start;
  _length text

let _unsigned text start size =
  let rec from i n =
    if i = size then n else from (i + 1) ((n lsl 8) lor Bytes.get_uint8 text (start + i))
  in
  from 0 0

let _data_size name text start =
  if not (_in_range start header_size (_length text)) then invalid_arg name;
  if _unsigned text start 4 <> _magic then failwith (name ^ ": bad object");
  _unsigned text (start + 4) 4

let data_size text start = _data_size "Marshal.data_size" text start
let total_size text start = header_size + data_size text start

let _decode_in_steps text =
  let place = ref header_size and objects = Array.make (_unsigned text 8 4) 0 and count = ref 0 in
  let take size = let start = !place in place := start + size; start in
  let unsigned size = _unsigned text (take size) size in
  let signed size = let spare = max 0 (63 - (8 * size)) in (unsigned size lsl spare) asr spare in
  let note value =
    if !count < Array.length objects then (objects.(!count) <- value; incr count); value
  in
  let read_text size = note (_sub text (take size) size) in
  let read_float _ = Int64.float_of_bits (String.get_int64_le text (take 8)) in
  let read_big () =
    let is_negative = unsigned 1 = 1 in
    let size = unsigned 4 in
    let start = take size in
    let rec from byte n =
      if byte < 0 then n
      else from (byte - 1) (_big '|' (_big '<' n 8) (Bytes.get_uint8 text (start + byte)))
    in
    _big '*' (from (size - 1) 0) (if is_negative then -1 else 1)
  in
  let read_big_array () =
    let open Bigarray in
    let axes = unsigned 4 in
    let flags = unsigned 4 in
    let kind = _big_kinds.(flags land 255) in
    let dimension _ =
      let size = unsigned 2 in if size = _long_dimension then unsigned 8 else size
    in
    let layout = if flags < 256 then C_layout else Fortran_layout in
    let array = Genarray.create kind layout (Array.init axes dimension) in
    let are_short = (kind = Int || kind = Nativeint) && unsigned 1 = 0 in
    let long () = String.get_int64_be text (take 8) in
    let single () = Stdlib.Int32.float_of_bits (String.get_int32_be text (take 4)) in
    let double () = Stdlib.Int64.float_of_bits (long ()) in
    let complex part = let re = part () in { Complex.re; im = part () } in
    let element () =
      match kind with
      | Float32 -> single ()
      | Float64 -> double ()
      | Complex32 -> complex single
      | Complex64 -> complex double
      | Char -> _char (unsigned 1)
      | Int | Nativeint | Int64 when not are_short -> _convert (_zero kind) (long ())
      | _ -> _convert (_zero kind) (signed (min 4 (kind_size_in_bytes kind)))
    in
    for index = 0 to Array.length array.elements' - 1 do _put array index (element ()) done;
    array
  in
  let read_custom code =
    let size = _find text !place '\000' - !place in
    let name = _sub text (take (size + 1)) size in
    if code = _custom_sized then ignore (take 12);
    match name with
    | "_i" -> String.get_int32_be text (take 4)
    | "_j" -> String.get_int64_be text (take 8)
    | "_n" ->
      if unsigned 1 = 1 then _convert 0n (signed 4)
      else _convert 0n (String.get_int64_be text (take 8))
    | "_z" -> read_big ()
    | "_bigarr02" -> read_big_array ()
    | _ -> failwith "input_value: unknown custom block identifier"
  in
  let shared size = objects.(!count - unsigned size) in
  let read_flat code =
    match code with
    | _ when code >= _small_int -> code - _small_int
    | _ when code >= _small_string -> read_text (code - _small_string)
    | 0 | 1 | 2 | 3 -> signed (1 lsl (code - _int8))
    | 4 | 5 | 6 -> shared (1 lsl (code - _shared8))
    | _ when code = _string8 || code = _string32 ->
      read_text (unsigned (if code = _string8 then 1 else 4))
    | _ when code = _float -> note (read_float ())
    | _ when code = _floats8 || code = _floats32 ->
      note (Array.init (unsigned (if code = _floats8 then 1 else 4)) read_float)
    | _ when code = _custom_fixed || code = _custom_sized -> note (read_custom code)
    | _ -> failwith "input_value: ill-formed message"
  in
  (* [pending] has each block that still lacks fields, with the next of them. *)
  let rec fill = function
    | [] -> ()
    | (block, index) :: rest ->
      let pending = if index + 1 = Obj.size block then rest else (block, index + 1) :: rest in
      let start_block tag size =
        let made = if size = 0 then [||] else note (Obj.new_block tag size) in
        Obj.set_field block index made;
        fill (if size = 0 then pending else (made, 0) :: pending)
      in
      let code = unsigned 1 in
      if code >= _small_block then start_block (code land 15) ((code lsr 4) land 7)
      else if code = _block32 || code = _block64 then
        let header = unsigned (if code = _block32 then 4 else 8) in
        start_block (header land 255) (header lsr 10)
      else (Obj.set_field block index (read_flat code); fill pending)
  in
  let root = Obj.new_block 0 1 in
  (try fill [ (root, 0) ] with Invalid_argument _ -> failwith "input_value: ill-formed message");
  Obj.field root 0

(* Reads the one item, with its header, that is [text]. *)
let _decode text =
  match _read_at_once text with Some value -> Obj.magic value | None -> _decode_in_steps text

let from_string text start =
  let size = header_size + _data_size "Marshal.from_bytes" text start in
  if not (_in_range start size (_length text)) then invalid_arg "Marshal.from_bytes";
  _decode (if _is_text text then _sub text start size else _bytes_sub text start size)

let from_bytes = from_string

let from_channel channel =
  let header = _read_up_to channel header_size in
  if header = "" then raise End_of_file;
  if _length header < header_size then failwith "input_value: truncated object";
  let size = _data_size "input_value" header 0 in
  let data = _read_up_to channel size in
  if _length data < size then failwith "input_value: truncated object";
  _decode (header ^ data)

let _output_value channel value = to_channel channel value []
