(* Buffers: a list of strings and characters, last first. The newest few are joined now and then, to save cells. *)

type t = { mutable buffer_length' : int; mutable pieces' : string list; mutable loose' : int }

let create _ = { buffer_length' = 0; pieces' = []; loose' = 0 }
let length buffer = buffer.buffer_length'
let _replace buffer text =
  buffer.buffer_length' <- _length text; buffer.pieces' <- [ text ]; buffer.loose' <- 0
let clear buffer = _replace buffer ""
let reset = clear

let _add buffer piece size =
  buffer.buffer_length' <- buffer.buffer_length' + size;
  if size > 256 || buffer.loose' = 128 then (
    let earlier =
      if buffer.loose' > 1 then _join_some buffer.loose' buffer.pieces' [] else buffer.pieces'
    in
    buffer.pieces' <- piece :: earlier;
    buffer.loose' <- (if size > 256 then 0 else 1))
  else (buffer.pieces' <- piece :: buffer.pieces'; buffer.loose' <- buffer.loose' + 1)

let contents buffer =
  match buffer.pieces' with
  | [ text ] when buffer.loose' = 0 -> text
  | pieces -> let text = _join pieces in _replace buffer text; text

let add_char buffer c = ignore (int_of_char c); _add buffer c 1
let add_string buffer text = _add buffer text (_length text)
let add_bytes buffer bytes = add_string buffer (_bytes_sub bytes 0 (_length bytes))
let add_buffer buffer other = add_string buffer (contents other)
let _check start count limit name = if not (_in_range start count limit) then invalid_arg name

let add_substring buffer text start count =
  _check start count (_length text) "Buffer.add_substring/add_subbytes";
  add_string buffer (_sub text start count)

let add_subbytes buffer bytes start count =
  _check start count (_length bytes) "Buffer.add_substring/add_subbytes";
  add_string buffer (_bytes_sub bytes start count)

let add_channel buffer channel count =
  if count < 0 then invalid_arg "Buffer.add_channel";
  let text = _read_up_to channel count in
  add_string buffer text;
  if _length text < count then raise End_of_file

external _to_bytes : string -> bytes = "bytes_of_string"
let to_bytes buffer = _to_bytes (contents buffer)
let sub buffer start count =
  _check start count (length buffer) "Buffer.sub"; _sub (contents buffer) start count
let nth buffer i = _check i 1 (length buffer) "Buffer.nth"; _get (contents buffer) i
let truncate buffer count =
  _check 0 count (length buffer) "Buffer.truncate"; _replace buffer (sub buffer 0 count)

let blit buffer from bytes onto count =
  _check from count (length buffer) "Buffer.blit"; _check onto count (_length bytes) "Buffer.blit";
  _store (sub buffer from count) bytes onto

let output_buffer channel buffer = output_string channel (contents buffer)
let add_seq buffer seq = Internal_seq.iter (add_char buffer) seq
let of_seq seq = let buffer = create 0 in add_seq buffer seq; buffer
let to_seq buffer = Internal_seq.tabulate (nth buffer) (fun () -> length buffer) 0
let to_seqi buffer = Internal_seq.tabulate (fun i -> (i, nth buffer i)) (fun () -> length buffer) 0
let add_uint8 buffer n = add_char buffer (_char n)
let add_int8 = add_uint8
let add_uint16_le buffer n = add_uint8 buffer n; add_uint8 buffer (n asr 8)
let add_uint16_be buffer n = add_uint8 buffer (n asr 8); add_uint8 buffer n
let add_int16_le = add_uint16_le
let add_int16_be = add_uint16_be
let add_int32_le buffer n =
  let n = _convert 0 n in add_uint16_le buffer n; add_uint16_le buffer (n asr 16)
let add_int32_be buffer n =
  let n = _convert 0 n in add_uint16_be buffer (n asr 16); add_uint16_be buffer n
external _wide : char -> 'a -> 'b -> 'a = "wide"
let add_int64_le buffer n = add_int32_le buffer n; add_int32_le buffer (_wide '>' n 32)
let add_int64_be buffer n = add_int32_be buffer (_wide '>' n 32); add_int32_be buffer n
let add_uint16_ne = add_uint16_le
let add_int16_ne = add_int16_le
let add_int32_ne = add_int32_le
let add_int64_ne = add_int64_le

let _add_utf_16 add code =
  if code < 0x10000 then add code
  else (add (0xd800 lor ((code - 0x10000) lsr 10)); add (0xdc00 lor (code land 0x3ff)))

let add_utf_16le_uchar buffer code = _add_utf_16 (add_uint16_le buffer) code
let add_utf_16be_uchar buffer code = _add_utf_16 (add_uint16_be buffer) code

let add_utf_8_uchar buffer code =
  let rest, mark =
    if code < 0x80 then (0, 0)
    else if code < 0x800 then (1, 0xc0) else if code < 0x10000 then (2, 0xe0) else (3, 0xf0)
  in
  add_uint8 buffer (mark lor (code lsr (6 * rest)));
  for i = rest - 1 downto 0 do add_uint8 buffer (0x80 lor ((code lsr (6 * i)) land 63)) done

let add_substitute buffer f text =
  let size = _length text in
  let rec name_end i =
    match if i < size then _get text i
      else ' ' with 'a' .. 'z' | 'A' .. 'Z' | '0' .. '9' | '_' -> name_end (i + 1) | _ -> i
  in
  let rec from i =
    let replace start stop next =
      if stop < 0 then raise Not_found
      else (add_string buffer (f (_sub text start (stop - start))); from next)
    in
    if i < size then
      match (_get text i, if i + 1 < size then _get text (i + 1) else ' ') with
      | '\\', '$' -> add_char buffer '$'; from (i + 2)
      | '$', (('(' | '{') as c) ->
        let stop = _find text i (if c = '(' then ')' else '}') in replace (i + 2) stop (stop + 1)
      | '$', _ -> let stop = name_end (i + 1) in replace (i + 1) stop stop
      | c, _ -> add_char buffer c; from (i + 1)
  in
  from 0
