(* What String and Bytes share: everything that only reads. The primitives for length and get take either. *)

let length = _length
let get = _get
let unsafe_get = _get
let iter f text = for i = 0 to length text - 1 do f (get text i) done
let iteri f text = for i = 0 to length text - 1 do f i (get text i) done

let fold_left f first text =
  let rec from i sum = if i = length text then sum else from (i + 1) (f sum (get text i)) in
  from 0 first

let fold_right f text last =
  let rec from i sum = if i < 0 then sum else from (i - 1) (f (get text i) sum) in
  from (length text - 1) last

let exists test text =
  let rec from i = i < length text && (test (get text i) || from (i + 1)) in from 0
let for_all test text = not (exists (fun c -> not (test c)) text)
let rec _forwards text i c =
  if i >= length text then None else if get text i = c then Some i else _forwards text (i + 1) c
let rec _backwards text i c =
  if i < 0 then None else if get text i = c then Some i else _backwards text (i - 1) c
let _found = function Some i -> i | None -> raise Not_found
let _start name text i =
  if i < 0 || i > length text then invalid_arg ("String." ^ name ^ " / Bytes." ^ name) else i
let index_opt text c = _forwards text 0 c
let rindex_opt text c = _backwards text (length text - 1) c
let index text c = _found (index_opt text c)
let rindex text c = _found (rindex_opt text c)
let index_from_opt text i c = _forwards text (_start "index_from_opt" text i) c
let index_from text i c = _found (_forwards text (_start "index_from" text i) c)
let rindex_from_opt text i c = _backwards text (_start "rindex_from_opt" text (i + 1) - 1) c
let rindex_from text i c = _found (_backwards text (_start "rindex_from" text (i + 1) - 1) c)
let contains text c = index_opt text c <> None
let contains_from text i c = _forwards text (_start "contains_from" text i) c <> None

let rcontains_from text i c =
  if i < 0 || i >= length text then invalid_arg "String.rcontains_from / Bytes.rcontains_from"
  else _backwards text i c <> None

let _occurs_at start part text =
  let rec from i = i = length part || (get part i = get text (start + i) && from (i + 1)) in
  length part <= length text && from 0

let starts_with ~prefix text = _occurs_at 0 prefix text
let ends_with ~suffix text = _occurs_at (length text - length suffix) suffix text
let compare = compare
let equal = ( = )
let to_seq text = Internal_seq.tabulate (get text) (fun () -> length text) 0
let to_seqi text = Internal_seq.tabulate (fun i -> (i, get text i)) (fun () -> length text) 0
let get_uint8 text i = int_of_char (get text i)
let get_int8 text i = (get_uint8 text i lsl 55) asr 55
let get_uint16_le text i = get_uint8 text i lor (get_uint8 text (i + 1) lsl 8)
let get_uint16_be text i = get_uint8 text (i + 1) lor (get_uint8 text i lsl 8)
let get_int16_le text i = (get_uint16_le text i lsl 47) asr 47
let get_int16_be text i = (get_uint16_be text i lsl 47) asr 47
let get_int32_le text i = _convert 0l (get_uint16_le text i lor (get_uint16_le text (i + 2) lsl 16))
let get_int32_be text i = _convert 0l (get_uint16_be text (i + 2) lor (get_uint16_be text i lsl 16))
external _wide : char -> 'a -> 'b -> 'a = "wide"
let _halves high low =
  _wide '|' (_wide '<' (_convert 0L high) 32) (_wide '&' (_convert 0L low) 0xffffffffL)
let get_int64_le text i = _halves (get_int32_le text (i + 4)) (get_int32_le text i)
let get_int64_be text i = _halves (get_int32_be text i) (get_int32_be text (i + 4))
let get_uint16_ne = get_uint16_le
let get_int16_ne = get_int16_le
let get_int32_ne = get_int32_le
let get_int64_ne = get_int64_le

(* Unicode's table of well-formed sequences narrows only the second byte. A bad sequence is as long as its good
   start. *)
let get_utf_8_uchar text start =
  let lead = get_uint8 text start in
  let size =
    if lead < 0x80 then 1
    else if lead < 0xc2 || lead > 0xf4 then 0
    else if lead < 0xe0 then 2 else if lead < 0xf0 then 3 else 4
  in
  let rec from count code least most =
    if count = size then Uchar.utf_decode size code
    else
      let byte = if start + count < length text then get_uint8 text (start + count) else 0 in
      if byte < least || byte > most then Uchar.utf_decode_invalid count
      else from (count + 1) ((code lsl 6) lor (byte land 0x3f)) 0x80 0xbf
  in
  match size with
  | 0 -> Uchar.utf_decode_invalid 1
  | 1 -> Uchar.utf_decode 1 lead
  | _ ->
    from 1 (lead land (0x7f lsr size)) (match lead with 0xe0 -> 0xa0 | 0xf0 -> 0x90 | _ -> 0x80)
      (match lead with 0xed -> 0x9f | 0xf4 -> 0x8f | _ -> 0xbf)

let _get_utf_16 unit_at text start =
  let left = length text - start in
  if start < 0 || left <= 0 then invalid_arg "index out of bounds"
  else if left = 1 then Uchar.utf_decode_invalid 1
  else
    let high = unit_at text start in
    if high land 0xf800 <> 0xd800 then Uchar.utf_decode 2 high
    else if high >= 0xdc00 then Uchar.utf_decode_invalid 2
    else if left < 4 then Uchar.utf_decode_invalid left
    else
      let low = unit_at text (start + 2) in
      if low land 0xfc00 <> 0xdc00 then Uchar.utf_decode_invalid 2
      else Uchar.utf_decode 4 (0x10000 + ((high - 0xd800) lsl 10) + (low - 0xdc00))

let get_utf_16be_uchar text start = _get_utf_16 get_uint16_be text start
let get_utf_16le_uchar text start = _get_utf_16 get_uint16_le text start

let rec _decodes decode text start =
  start = length text
  || let decoded = decode text start in
  Uchar.utf_decode_is_valid decoded
  && _decodes decode text (start + Uchar.utf_decode_length decoded)

let is_valid_utf_8 text = _decodes get_utf_8_uchar text 0
let is_valid_utf_16be text = _decodes get_utf_16be_uchar text 0
let is_valid_utf_16le text = _decodes get_utf_16le_uchar text 0
