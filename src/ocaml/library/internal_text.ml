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

let exists test text = let rec from i = i < length text && (test (get text i) || from (i + 1)) in from 0
let for_all test text = not (exists (fun c -> not (test c)) text)
let rec _forwards text i c = if i >= length text then None else if get text i = c then Some i else _forwards text (i + 1) c
let rec _backwards text i c = if i < 0 then None else if get text i = c then Some i else _backwards text (i - 1) c
let _found = function Some i -> i | None -> raise Not_found
let _start name text i = if i < 0 || i > length text then invalid_arg ("String." ^ name ^ " / Bytes." ^ name) else i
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
  if i < 0 || i >= length text then invalid_arg "String.rcontains_from / Bytes.rcontains_from" else _backwards text i c <> None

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
let _halves high low = _wide '|' (_wide '<' (_convert 0L high) 32) (_wide '&' (_convert 0L low) 0xffffffffL)
let get_int64_le text i = _halves (get_int32_le text (i + 4)) (get_int32_le text i)
let get_int64_be text i = _halves (get_int32_be text i) (get_int32_be text (i + 4))
let get_uint16_ne = get_uint16_le
let get_int16_ne = get_int16_le
let get_int32_ne = get_int32_le
let get_int64_ne = get_int64_le
