// Keeps each line of text in a panel, "(Spacing)", equal to the list of numbers behind it, "Spacing".
#include <vtkSMDoubleVectorProperty.h>
#include <vtkSMPropertyIterator.h>
#include <vtkSMProxy.h>
#include <vtkSMStringVectorProperty.h>
#include <vtkSmartPointer.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <sstream>

#include "Client.h"

namespace barotrace::client {
namespace {

std::string AsText(const std::vector<double>& numbers) {
  std::string text;
  for (const double number : numbers) {
    char word[32];
    text += (text.empty() ? "" : ", ") + std::string(word, std::to_chars(word, word + sizeof word, number).ptr);
  }
  return text;
}

// NaN for what is no number, which the filter then refuses.
std::vector<double> AsNumbers(std::string text) {
  std::replace(text.begin(), text.end(), ',', ' ');
  std::istringstream words(text);
  std::vector<double> numbers;
  for (std::string word; words >> word;) {
    double number = NAN;
    const char* end = word.data() + word.size();
    const bool isNumber = std::from_chars(word.data() + (word[0] == '+'), end, number).ptr == end;
    if (word != "auto") numbers.push_back(isNumber ? number : NAN);
  }
  return numbers;
}

void Follow(vtkSMProxy* source, const std::string& changed) {
  const std::string name = changed[0] == '(' ? changed.substr(1, changed.size() - 2) : changed;
  auto* line = vtkSMStringVectorProperty::SafeDownCast(source->GetProperty(("(" + name + ")").c_str()));
  auto* list = vtkSMDoubleVectorProperty::SafeDownCast(source->GetProperty(name.c_str()));
  if (!line || !list) return;
  const std::vector<double> typed = AsNumbers(line->GetElement(0));
  const std::string held = AsText({list->GetElements(), list->GetElements() + list->GetNumberOfElements()});
  if (AsText(typed) == held) return;
  if (changed == name) {
    line->SetElement(0, held.c_str());
  } else {
    list->SetElements(typed.data(), static_cast<unsigned int>(typed.size()));
  }
}

}  // namespace

void LinkLines(vtkSMProxy* source) {
  // The lists come first, as older state files have nothing else.
  const auto properties = vtkSmartPointer<vtkSMPropertyIterator>::Take(source->NewPropertyIterator());
  for (properties->Begin(); !properties->IsAtEnd(); properties->Next()) {
    if (properties->GetKey()[0] != '(') Follow(source, properties->GetKey());
  }
  Observe(source, vtkCommand::PropertyModifiedEvent, [](vtkObject* proxy, unsigned long, void*, void* name) {
    Follow(static_cast<vtkSMProxy*>(proxy), static_cast<const char*>(name));
  });
}

}  // namespace barotrace::client
