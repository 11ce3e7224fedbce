(* Format strings. With no types a format is just a string, read as its arguments arrive. Nothing is printed until
   the last one has, so the pieces are gathered first. *)

type 'out piece =
  (* Text of the format itself, in which Format looks for its [@] directives. *)
  | Literal' of string 
  | Data' of string
  | Printer' of ('out -> unit)
  | Flush'

let _at format i =
  if i < _length format then _get format i else invalid_arg ("bad format: " ^ format)
let rec _flags_end format i =
  match _at format i with '-' | '0' | '+' | ' ' | '#' -> _flags_end format (i + 1) | _ -> i
let rec _digits_end format i =
  match _at format i with '0' .. '9' -> _digits_end format (i + 1) | _ -> i

(* Gives [next] the number at [i] and where it ends. For [*] that takes an argument. *)
let _number format i missing next =
  match _at format i with
  | '*' -> fun n -> next n (i + 1)
  | '0' .. '9' ->
    let stop = _digits_end format i in next (int_of_string (_sub format i (stop - i))) stop
  | _ -> next missing i

let _pad flags width zeros text =
  let missing = abs width - _length text in
  if missing <= 0 then text
  else if width < 0 || _find flags 0 '-' >= 0 then text ^ _repeat missing ' '
  else if zeros && _find flags 0 '0' >= 0 then
    let prefix =
      match (_get text 0, if _length text > 1 then _get text 1 else ' ') with
      | ('+' | '-' | ' '), _ -> 1 | '0', ('x' | 'X') -> 2 | _ -> 0
    in
    _sub text 0 prefix ^ _repeat missing '0' ^ _sub text prefix (_length text - prefix)
  else _repeat missing ' ' ^ text

let _convert_value flags width precision letter value =
  match letter with
  | 'd' | 'i' | 'u' | 'x' | 'X' | 'o' ->
    _pad flags width (precision < 0) (_format_number (flags ^ _repeat 1 letter) precision value)
  | 'f' | 'F' | 'e' | 'E' | 'g' | 'G' | 'h' | 'H' ->
    let text = _format_number (flags ^ _repeat 1 letter) precision value in
    _pad flags width true text
  | 's' -> _pad flags (if width = 0 then max precision 0 else width) false value
  | 'S' -> _pad flags width false ("\"" ^ _escape value '"' ^ "\"")
  | 'c' -> _repeat 1 value
  | 'C' -> "'" ^ _escape (_repeat 1 value) '\'' ^ "'"
  | 'b' | 'B' -> _pad flags width false (string_of_bool value)
  | _ -> invalid_arg ("bad conversion %" ^ _repeat 1 letter)

(* Where the [%)] or [%}] is that closes the bracket at [i]. *)
let rec _closing format i =
  let percent = _find format i '%' in
  match _at format (if percent < 0 then max_int else percent + 1) with
  | ')' | '}' -> percent
  | '(' | '{' -> _closing format (_closing format (percent + 2) + 2)
  | _ -> _closing format (percent + 2)

(* What [%{ … %}] prints: one conversion for the type of each argument. *)
let rec _outline format i =
  let rec from i size =
    let found text = text ^ _outline format (i + 1) in
    match _at format i with
    | 'd' | 'i' | 'u' | 'x' | 'X' | 'o' -> found ("%" ^ size ^ "i")
    | 'f' | 'F' | 'e' | 'E' | 'g' | 'G' | 'h' | 'H' -> found "%f"
    | 's' | 'S' -> found "%s"
    | 'c' | 'C' -> found "%c"
    | 'b' | 'B' -> found "%B"
    | ('a' | 't') as letter -> found ("%" ^ _repeat 1 letter)
    | '%' | '@' | '!' | ',' -> found ""
    | ('l' | 'L' | 'n') as letter -> from (i + 1) (_repeat 1 letter)
    | '*' -> "%i" ^ from (i + 1) size
    | _ -> from (i + 1) size
  in
  match _find format i '%' with -1 -> "" | percent -> from (percent + 1) ""

(* Takes the arguments that the format wants from [i] on, and gives all the pieces, last first, to [finish]. *)
let rec gather finish format i pieces =
  match _find format i '%' with
  | -1 ->
    finish (if i = _length format then pieces
            else Literal' (_sub format i (_length format - i)) :: pieces)
  | percent -> (
      let pieces =
        if percent = i then pieces else Literal' (_sub format i (percent - i)) :: pieces
      in
      let after = percent + 2 in
      match _at format (percent + 1) with
      | 'd' -> fun n -> gather finish format after (Data' (string_of_int n) :: pieces)
      | 's' -> fun text -> ignore (_length text); gather finish format after (Data' text :: pieces)
      | _ ->
        let start = _flags_end format (percent + 1) in
        let flags = _sub format (percent + 1) (start - percent - 1) in
        _number format start 0 (fun width i ->
            let convert precision i = _conversion finish format i pieces flags width precision in
            if _at format i = '.' then
              _number format (i + 1) 0 (fun precision -> convert (abs precision))
            else convert (-1) i))

and _conversion finish format i pieces flags width precision =
  let next piece = gather finish format (i + 1) (piece :: pieces) in
  match _at format i with
  | ('%' | '@') as c -> next (Data' (_repeat 1 c))
  | '!' -> next Flush'
  | ',' -> gather finish format (i + 1) pieces
  | 'a' -> fun printer value -> next (Printer' (fun out -> printer out value))
  | 't' -> fun printer -> next (Printer' printer)
  | 'l' | 'L' | 'n'
  | 'N' when i + 1 = _length format || _find "diuxXo" 0 (_get format (i + 1)) < 0 ->
    fun count -> next (Data' (_format_number "u" (-1) count))
  | 'l' | 'L' | 'n' -> _conversion finish format (i + 1) pieces flags width precision
  | '(' ->
    fun inner -> let rest = _closing format i + 2 in
      gather finish (inner ^ _sub format rest (_length format - rest)) 0 pieces
  | '{' ->
    fun _ -> let stop = _closing format i in
      gather finish format (stop + 2)
        (Data' (_outline (_sub format (i + 1) (stop - i - 1)) 0) :: pieces)
  | letter -> fun value -> next (Data' (_convert_value flags width precision letter value))

(* The text of pieces whose printers give strings. *)
let text pieces =
  let rec onto texts = function
    | [] -> _join texts
    | (Literal' text | Data' text) :: rest -> onto (text :: texts) rest
    | Printer' printer :: rest -> onto (printer () :: texts) rest
    | Flush' :: rest -> onto texts rest
  in
  onto [] (_rev_append pieces [])

let single format value = gather text format 0 [] value
