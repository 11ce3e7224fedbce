(* The part of Astring that test frameworks use. *)

let strf = Format.asprintf

module Char = struct
  include Char

  let of_byte = chr
  let to_int = code

  module Ascii = struct
    let is_digit c = c >= '0' && c <= '9'
    let is_upper c = c >= 'A' && c <= 'Z'
    let is_lower c = c >= 'a' && c <= 'z'
    let is_letter c = is_upper c || is_lower c
    let is_alphanum c = is_letter c || is_digit c
    let is_white c = c = ' ' || (c >= '\t' && c <= '\r')
    let uppercase = uppercase_ascii
    let lowercase = lowercase_ascii
  end
end

module String = struct
  include String

  let v ~len f = init len f
  let is_empty text = text = ""
  let append = ( ^ )
  let concat ?(sep = "") texts = concat sep texts
  let is_prefix ~affix text = starts_with ~prefix:affix text
  let is_suffix ~affix text = ends_with ~suffix:affix text
  let of_char c = make 1 c
  let of_int = string_of_int
  let to_int = int_of_string_opt
  let to_float = float_of_string_opt
  let to_bool = bool_of_string_opt

  let with_range ?(first = 0) ?(len = max_int) text =
    let first = min (max first 0) (length text) in
    sub text first (min len (length text - first))

  let _places part text =
    List.filter (fun place -> sub text place (length part) = part)
      (List.init (max 0 (length text - length part + 1)) _identity)
  let is_infix ~affix text = _places affix text <> []

  let cut ?(rev = false) ~sep text =
    if sep = "" then invalid_arg "~sep is an empty string";
    match (if rev then List.rev else _identity) (_places sep text) with
    | [] -> None
    | place :: _ -> Some (with_range ~len:place text, with_range ~first:(place + length sep) text)

  let rec cuts ?(rev = false) ?(empty = true) ~sep text =
    let kept piece = if empty || piece <> "" then [ piece ] else [] in
    match cut ~rev ~sep text with
    | None -> kept text
    | Some (before, after) ->
      if rev then cuts ~rev ~empty ~sep before @ kept after
      else kept before @ cuts ~empty ~sep after

  let sub ?(start = 0) ?stop text =
    sub text start (Option.value stop ~default:(length text) - start)

  module Sub = struct
    let to_string = _identity
  end

  module Ascii = struct
    let uppercase = uppercase_ascii
    let lowercase = lowercase_ascii
    let capitalize = capitalize_ascii
    let uncapitalize = uncapitalize_ascii
  end
end
