(* Big arrays: views of a plain array, which several of them may share. For characters that array is a [bytes]. *)

type ('a, 'b) kind =
    Float32 | Float64 | Int8_signed | Int8_unsigned | Int16_signed | Int16_unsigned | Int32 | Int64
  | Int | Nativeint | Complex32 | Complex64 | Char | Float16
type 'a layout = C_layout | Fortran_layout
type ('a, 'b, 'c) view =
  { kind' : ('a, 'b) kind;
    layout' : 'c layout;
    dimensions' : int array;
    start' : int;
    elements' : 'a array }
[@@custom']

let float32 = Float32
let float64 = Float64
let int8_signed = Int8_signed
let int8_unsigned = Int8_unsigned
let int16_signed = Int16_signed
let int16_unsigned = Int16_unsigned
let int32 = Int32
let int64 = Int64
let int = Int
let nativeint = Nativeint
let complex32 = Complex32
let complex64 = Complex64
let char = Char
let c_layout = C_layout
let fortran_layout = Fortran_layout

let kind_size_in_bytes = function
  | Int8_signed | Int8_unsigned | Char -> 1
  | Int16_signed | Int16_unsigned | Float16 -> 2
  | Float32 | Int32 -> 4
  | Float64 | Int64 | Int | Nativeint | Complex32 -> 8
  | Complex64 -> 16

let _zero = function
  | Float32 | Float64 -> 0.
  | Int32 -> 0l
  | Int64 -> 0L
  | Nativeint -> 0n
  | Complex32 | Complex64 -> Complex.zero
  | Char -> '\000'
  | Float16 -> _lacking "big arrays of `float16`"
  | _ -> 0

let _single x = Internal_wide._float_of_bits (Internal_wide._float_bits x 32)

(* A value as an element of this kind would hold it. *)
let _narrowed kind value =
  match kind with
  | Float32 -> _single value
  | Int8_signed -> (value lsl 55) asr 55
  | Int8_unsigned -> value land 0xff
  | Int16_signed -> (value lsl 47) asr 47
  | Int16_unsigned -> value land 0xffff
  | Complex32 -> { Complex.re = _single value.Complex.re; im = _single value.Complex.im }
  | _ -> value

let _product dimensions = Array.fold_left ( * ) 1 dimensions
let _first view = if view.layout' == C_layout then 0 else 1
let _dim1 view = view.dimensions'.(0)
let _dim2 view = view.dimensions'.(1)
let _dim3 view = view.dimensions'.(2)

(* An index along one axis, counted from zero. *)
let _along view axis index =
  let index = index - _first view in
  if index < 0 || index >= view.dimensions'.(axis) then invalid_arg "index out of bounds" else index

let _place1 view i = view.start' + _along view 0 i

let _place2 view i j =
  let i = _along view 0 i and j = _along view 1 j in
  view.start' + if view.layout' == C_layout then (i * _dim2 view) + j else (j * _dim1 view) + i

let _place3 view i j k =
  let i = _along view 0 i and j = _along view 1 j and k = _along view 2 k in
  view.start' + if view.layout' == C_layout then (((i * _dim2 view) + j) * _dim3 view) + k
  else (((k * _dim2 view) + j) * _dim1 view) + i

let _put view place value = view.elements'.(place) <- _narrowed view.kind' value
let _get1 view i = view.elements'.(_place1 view i)
let _get2 view i j = view.elements'.(_place2 view i j)
let _get3 view i j k = view.elements'.(_place3 view i j k)
let _set1 view i value = _put view (_place1 view i) value
let _set2 view i j value = _put view (_place2 view i j) value
let _set3 view i j k value = _put view (_place3 view i j k) value

(* The axes, from the one whose index changes most slowly. *)
let _axes view =
  let axes = List.init (Array.length view.dimensions') _identity in
  if view.layout' == C_layout then axes else List.rev axes

module Internal = struct
  let kind view = view.kind'
  let layout view = view.layout'
  let size_in_bytes view = _product view.dimensions' * kind_size_in_bytes view.kind'
  let fill view value =
    let fill = if view.kind' = Char then _fill else Array.fill in
    fill view.elements' view.start' (_product view.dimensions') (_narrowed view.kind' value)

  let blit source target =
    if source.dimensions' <> target.dimensions' then
      invalid_arg "Bigarray.blit: dimension mismatch";
    let blit = if source.kind' = Char then _move else Array.blit in
    blit source.elements' source.start' target.elements' target.start' (_product source.dimensions')

  let change_layout view layout' =
    if layout' == view.layout' then view
    else { view with layout';
                     dimensions' = Array.of_list (List.rev (Array.to_list view.dimensions')) }

  let sub_left view from count =
    let axis =
      List.hd (_axes view) and from = from - _first view and dimensions'
    = Array.copy view.dimensions'
    in
    if not (_in_range from count dimensions'.(axis)) then invalid_arg "Bigarray.sub: bad sub-array";
    dimensions'.(axis) <- 1;
    let start' = view.start' + (from * _product dimensions') in
    dimensions'.(axis) <- count;
    { view with start'; dimensions' }

  let sub_right = sub_left
end

module Genarray = struct
  include Internal

  let create kind' layout' dimensions =
    if Array.exists (fun size -> size < 0) dimensions then
      invalid_arg "Bigarray.create: negative dimension";
    { kind';
      layout';
      dimensions' = Array.copy dimensions;
      start' = 0;
      elements' =
        (if kind' = Char then Bytes.make else Array.make) (_product dimensions) (_zero kind') }

  let dims view = Array.copy view.dimensions'
  let num_dims view = Array.length view.dimensions'
  let nth_dim view axis =
    if axis < 0 || axis >= num_dims view then invalid_arg "Bigarray.dim"
    else view.dimensions'.(axis)

  let _place view indices =
    if Array.length indices <> num_dims view then
      invalid_arg "Bigarray.get: wrong number of indices";
    let add place axis = (place * view.dimensions'.(axis)) + _along view axis indices.(axis) in
    view.start' + List.fold_left add 0 (_axes view)

  let get view indices = view.elements'.(_place view indices)
  let set view indices value = _put view (_place view indices) value

  let init kind layout dimensions f =
    let view = create kind layout dimensions and indices = Array.copy dimensions in
    let rec along = function
      | [] -> set view indices (f indices)
      | axis :: rest ->
        for i = 0 to dimensions.(axis) - 1 do indices.(axis) <- i + _first view; along rest done
    in
    along (_axes view);
    view

  let slice_left view indices =
    let fixed = Array.length indices and is_c = view.layout' == C_layout in
    let left = num_dims view - fixed in
    if left < 0 then invalid_arg "Bigarray.slice: too many indices";
    let dimensions' = Array.sub view.dimensions' (if is_c then fixed else 0) left in
    let outer =
      { view with start' = 0;
                  dimensions' = Array.sub view.dimensions' (if is_c then 0 else left) fixed }
    in
    { view with dimensions'; start' = view.start' + (_place outer indices * _product dimensions') }

  let slice_right = slice_left
end

let _rectangular name sizes =
  if List.exists (( <> ) (List.hd (sizes @ [ 0 ]))) sizes then invalid_arg name
  else List.hd (sizes @ [ 0 ])
let _lengths rows = List.map Array.length (Array.to_list rows)
let _from_zero layout index = if layout == C_layout then index else index - 1

module Array0 = struct
  include Internal

  let create kind layout = Genarray.create kind layout [||]
  let get view = view.elements'.(view.start')
  let set = fill
  let of_value kind layout value = Genarray.init kind layout [||] (fun _ -> value)
  let init = of_value
end

module Array1 = struct
  include Internal

  let create kind layout size = Genarray.create kind layout [| size |]
  let init kind layout size f = Genarray.init kind layout [| size |] (fun at -> f at.(0))
  let of_array kind layout array =
    init kind layout (Array.length array) (fun i -> array.(_from_zero layout i))
  let dim = _dim1
  let get = _get1
  let set = _set1
  let unsafe_get = get
  let unsafe_set = set
  let sub = sub_left
  let slice view i = Genarray.slice_left view [| i |]
end

module Array2 = struct
  include Internal

  let create kind layout rows columns = Genarray.create kind layout [| rows; columns |]
  let init kind layout rows columns f =
    Genarray.init kind layout [| rows; columns |] (fun at -> f at.(0) at.(1))

  let of_array kind layout rows =
    let columns = _rectangular "Bigarray.Array2.of_array: non-rectangular data" (_lengths rows) in
    init kind layout (Array.length rows) columns
      (fun i j -> rows.(_from_zero layout i).(_from_zero layout j))

  let dim1 = _dim1
  let dim2 = _dim2
  let get = _get2
  let set = _set2
  let unsafe_get = get
  let unsafe_set = set
  let slice_left = Array1.slice
  let slice_right = slice_left
end

module Array3 = struct
  include Internal

  let create kind layout a b c = Genarray.create kind layout [| a; b; c |]
  let init kind layout a b c f =
    Genarray.init kind layout [| a; b; c |] (fun at -> f at.(0) at.(1) at.(2))

  let of_array kind layout planes =
    let size = _rectangular "Bigarray.Array3.of_array: non-cubic data" and at = _from_zero layout in
    let columns = size (List.concat_map _lengths (Array.to_list planes)) in
    init kind layout (Array.length planes) (size (_lengths planes)) columns
      (fun i j k -> planes.(at i).(at j).(at k))

  let dim1 = _dim1
  let dim2 = _dim2
  let dim3 = _dim3
  let get = _get3
  let set = _set3
  let unsafe_get = get
  let unsafe_set = set
  let slice_left_1 view i j = Genarray.slice_left view [| i; j |]
  let slice_right_1 = slice_left_1
  let slice_left_2 = Array1.slice
  let slice_right_2 = slice_left_2
end

let genarray_of_array0 = _identity
let genarray_of_array1 = _identity
let genarray_of_array2 = _identity
let genarray_of_array3 = _identity
let _of_rank rank view =
  if Genarray.num_dims view = rank then view
  else invalid_arg ("Bigarray.array" ^ string_of_int rank ^ "_of_genarray")
let array0_of_genarray view = _of_rank 0 view
let array1_of_genarray view = _of_rank 1 view
let array2_of_genarray view = _of_rank 2 view
let array3_of_genarray view = _of_rank 3 view

let reshape view dimensions =
  if _product dimensions <> _product view.dimensions' then
    invalid_arg "Bigarray.reshape: size mismatch";
  { view with dimensions' = Array.copy dimensions }

let reshape_0 view = reshape view [||]
let reshape_1 view a = reshape view [| a |]
let reshape_2 view a b = reshape view [| a; b |]
let reshape_3 view a b c = reshape view [| a; b; c |]
