(* A stand-in for Astring's characters, strings, sets and maps, and for making substrings. *)

module Plain = String

let strf = Format.asprintf
let ( ^ ) = ( ^ )
let refuse format = Format.kasprintf invalid_arg format

module Char = struct
  type t = char

  let of_int code = if code land 255 = code then Some (Char.chr code) else None
  let of_byte code = match of_int code with Some c -> c | None -> refuse "%d is not a byte" code
  let unsafe_of_byte = Char.unsafe_chr
  let to_int = Char.code
  let hash c = Hashtbl.hash c
  let equal = Char.equal
  let compare (a : char) b = compare a b

  module Ascii = struct
    let is_valid c = c <= '\127'
    let is_digit c = c >= '0' && c <= '9'
    let is_hex_digit = function '0' .. '9' | 'a' .. 'f' | 'A' .. 'F' -> true | _ -> false
    let is_upper c = c >= 'A' && c <= 'Z'
    let is_lower c = c >= 'a' && c <= 'z'
    let is_letter c = is_upper c || is_lower c
    let is_alphanum c = is_letter c || is_digit c
    let is_white c = c = ' ' || (c >= '\t' && c <= '\r')
    let is_blank c = c = ' ' || c = '\t'
    let is_graphic c = c > ' ' && c <= '~'
    let is_print c = c = ' ' || is_graphic c
    let is_control c = is_valid c && not (is_print c)
    let uppercase = Char.uppercase_ascii
    let lowercase = Char.lowercase_ascii

    let escape = function
      | '\\' -> "\\\\"
      | c when is_print c -> Plain.make 1 c
      | c -> Printf.sprintf "\\x%02X" (Char.code c)

    let escape_char = function
      | ('\b' | '\t' | '\n' | '\r' | '\'') as c -> Char.escaped c
      | c -> escape c
  end

  let pp = Format.pp_print_char
  let dump out c = Format.fprintf out "'%s'" (Ascii.escape_char c)
end

module String = struct
  type t = string

  let empty = ""
  let v ~len f = Plain.init len f
  let length = Plain.length
  let get = Plain.get
  let get_byte text index = Char.to_int (get text index)
  let unsafe_get = get
  let unsafe_get_byte = get_byte
  let is_empty text = length text = 0

  let head ?(rev = false) text =
    if is_empty text then None else Some (get text (if rev then length text - 1 else 0))

  let get_head ?rev text =
    match head ?rev text with Some c -> c | None -> refuse "the string is empty"

  let hash text = Hashtbl.hash text
  let append = ( ^ )
  let concat ?(sep = "") texts = Plain.concat sep texts
  let equal = Plain.equal
  let compare = Plain.compare
  let iter = Plain.iter
  let iteri = Plain.iteri
  let map = Plain.map
  let mapi = Plain.mapi
  let fold_left f first text = Seq.fold_left f first (Plain.to_seq text)
  let fold_right f text last = List.fold_right f (List.of_seq (Plain.to_seq text)) last
  let filter_map f text = Plain.of_seq (Seq.filter_map f (Plain.to_seq text))
  let filter keeps text = Plain.of_seq (Seq.filter keeps (Plain.to_seq text))

  (* {1 Searching} *)

  (* The first place from 0 to [last] that passes a test, going forwards or backwards. *)
  let search ?(rev = false) ?start last passes =
    let rec from place =
      if place < 0 || place > last then None
      else if passes place then Some place
      else from (if rev then place - 1 else place + 1)
    in
    match start with
    | None -> from (if rev then last else 0)
    | Some start -> from (if rev then min start last else max start 0)

  let find ?rev ?start passes text =
    search ?rev ?start (length text - 1) (fun place -> passes (get text place))

  let is_at place part text =
    let differs index = get part index <> get text (place + index) in
    place >= 0 && place + length part <= length text && search (length part - 1) differs = None

  let find_sub ?rev ?start ~sub text =
    search ?rev ?start (length text - max 1 (length sub)) (fun place -> is_at place sub text)

  let exists passes text = find passes text <> None
  let for_all passes text = not (exists (fun c -> not (passes c)) text)
  let is_prefix ~affix text = is_at 0 affix text
  let is_suffix ~affix text = is_at (length text - length affix) affix text
  let is_infix ~affix text = is_empty affix || find_sub ~sub:affix text <> None

  (* {1 Taking apart} *)

  let between start stop text = Plain.sub text start (stop - start)
  let from start text = between start (length text) text

  let with_index_range ?(first = 0) ?(last = max_int) text =
    let first = max first 0 and last = min last (length text - 1) in
    if first > last then "" else between first (last + 1) text

  let with_range ?(first = 0) ?(len = max_int) text =
    if len < 0 then refuse "negative length (%d)" len;
    let last = if len = max_int then max_int else first + len - 1 in
    with_index_range ~first ~last text

  let span ?(rev = false) ?(min = 0) ?(max = max_int) ?(sat = fun _ -> true) text =
    if min < 0 then refuse "negative ~min (%d)" min;
    if max < 0 then refuse "negative ~max (%d)" max;
    let size = length text in
    let most = Stdlib.min max size in
    let fails count = not (sat (get text (if rev then size - 1 - count else count))) in
    let count = if min > most then 0 else Option.value (search (most - 1) fails) ~default:most in
    let count = if count < min then 0 else count in
    let border = if rev then size - count else count in
    (between 0 border text, from border text)

  let take ?(rev = false) ?min ?max ?sat text =
    (if rev then snd else fst) (span ~rev ?min ?max ?sat text)

  let drop ?(rev = false) ?min ?max ?sat text =
    (if rev then fst else snd) (span ~rev ?min ?max ?sat text)

  let trim ?drop:(sat = Char.Ascii.is_white) text = drop ~rev:true ~sat (drop ~sat text)
  let check_separator sep = if is_empty sep then refuse "~sep is an empty string"

  let cut ?rev ~sep text =
    check_separator sep;
    let around place = (between 0 place text, from (place + length sep) text) in
    Option.map around (find_sub ?rev ~sub:sep text)

  let kept ~empty pieces = if empty then pieces else List.filter (( <> ) "") pieces

  let cuts ?(rev = false) ?(empty = true) ~sep text =
    check_separator sep;
    let rec forwards start pieces =
      match find_sub ~start ~sub:sep text with
      | None -> List.rev (from start text :: pieces)
      | Some place -> forwards (place + length sep) (between start place text :: pieces)
    in
    let rec backwards stop pieces =
      match find_sub ~rev ~start:(stop - length sep) ~sub:sep text with
      | None -> between 0 stop text :: pieces
      | Some place -> backwards place (between (place + length sep) stop text :: pieces)
    in
    kept ~empty (if rev then backwards (length text) [] else forwards 0 [])

  let fields ?(empty = true) ?(is_sep = Char.Ascii.is_white) text =
    let rec backwards stop pieces =
      match find ~rev:true ~start:(stop - 1) is_sep text with
      | None -> between 0 stop text :: pieces
      | Some place -> backwards place (between (place + 1) stop text :: pieces)
    in
    kept ~empty (backwards (length text) [])

  (* {1 Substrings} *)

  type sub = string * int * int

  let sub ?(start = 0) ?stop text =
    let stop = Option.value stop ~default:(length text) in
    if start < 0 || stop > length text || stop < start then
      refuse "invalid start:%d stop:%d for position range [0;%d]" start stop (length text);
    (text, start, stop)

  module Sub = struct
    type t = sub

    let empty = sub ""
    let v = sub
    let of_string text = sub text
    let to_string (text, start, stop) = between start stop text
    let base_string (text, _, _) = text
    let start_pos (_, start, _) = start
    let stop_pos (_, _, stop) = stop
    let length (_, start, stop) = stop - start
    let is_empty part = length part = 0
  end

  (* {1 Conversions} *)

  let of_char c = Plain.make 1 c
  let to_char text = if length text = 1 then head text else None
  let of_bool = string_of_bool
  let to_bool = bool_of_string_opt
  let of_int = string_of_int
  let to_int = int_of_string_opt
  let of_nativeint = Nativeint.to_string
  let to_nativeint = Nativeint.of_string_opt
  let of_int32 = Int32.to_string
  let to_int32 = Int32.of_string_opt
  let of_int64 = Int64.to_string
  let to_int64 = Int64.of_string_opt
  let of_float = string_of_float
  let to_float = float_of_string_opt

  module Ascii = struct
    let is_valid = for_all Char.Ascii.is_valid
    let uppercase = Plain.uppercase_ascii
    let lowercase = Plain.lowercase_ascii
    let capitalize = Plain.capitalize_ascii
    let uncapitalize = Plain.uncapitalize_ascii
    let expanded f text = concat (List.of_seq (Seq.map f (Plain.to_seq text)))
    let escape = expanded Char.Ascii.escape

    let escape_string =
      expanded (function '"' -> "\\\"" | '\'' -> "'" | c -> Char.Ascii.escape_char c)
  end

  let pp = Format.pp_print_string
  let dump out text = Format.fprintf out "\"%s\"" (Ascii.escape_string text)

  (* {1 Sets and maps} *)

  let present cause = function Some x -> x | None -> invalid_arg cause
  let separated ?(sep = Format.pp_print_cut) print = Format.pp_print_list ~pp_sep:sep print

  let braced print out all =
    Format.fprintf out "@[<1>{%a}@]" (separated ~sep:Format.pp_print_space print) all

  module Set = struct
    include Set.Make (Plain)

    let pp ?sep print out set = separated ?sep print out (elements set)
    let dump out set = braced dump out (elements set)
    let min_elt = min_elt_opt
    let max_elt = max_elt_opt
    let choose = choose_opt
    let find = find_opt
    let get_min_elt set = present "empty set" (min_elt set)
    let get_max_elt set = present "empty set" (max_elt set)
    let get_any_elt set = present "empty set" (choose set)

    let get text set =
      if mem text set then text
      else refuse "\"%s\" not in set %a" (Ascii.escape_string text) dump set

    let of_list texts = List.fold_left (fun set text -> add text set) empty texts
    let of_stdlib_set = Fun.id
    let to_stdlib_set = Fun.id
  end

  type set = Set.t

  module Map = struct
    include Map.Make (Plain)

    let pp ?sep print out map = separated ?sep print out (bindings map)
    let dump_string = dump

    let dump print out map =
      let binding out (key, value) =
        Format.fprintf out "@[<1>(@[%a@],@ @[%a@])@]" dump_string key print value
      in
      braced binding out (bindings map)

    let dump_string_map out map = dump dump_string out map
    let min_binding = min_binding_opt
    let max_binding = max_binding_opt
    let choose = choose_opt
    let find = find_opt
    let get_min_binding map = present "empty map" (min_binding map)
    let get_max_binding map = present "empty map" (max_binding map)
    let get_any_binding map = present "empty map" (choose map)

    let get key map =
      match find key map with
      | Some value -> value
      | None -> refuse "%a is not bound in map" dump_string key

    let dom map = Set.of_list (List.map fst (bindings map))
    let of_list pairs = of_seq (List.to_seq pairs)
    let of_stdlib_map = Fun.id
    let to_stdlib_map = Fun.id
  end

  type 'a map = 'a Map.t

  let uniquify texts =
    let add (seen, kept) text =
      if Set.mem text seen then (seen, kept) else (Set.add text seen, text :: kept)
    in
    List.rev (snd (List.fold_left add (Set.empty, []) texts))
end
